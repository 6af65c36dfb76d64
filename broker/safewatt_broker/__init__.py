"""All that stands around the agents. Each folder imports only from those below it.

home_assistant/  the bridge to Home Assistant
deployment/      a fleet on a real disk and network: `provision` and `safewatt broker`
history/         what a fleet did, and the verdict on every instant
control/         the operator's core, the witness and the commands. Start here
hosting/         the strategies of guard-only chargers
monitoring/      what has been heard of a fleet, and the verdict on it
tasks/           charging tasks, as they run
mqtt/            the two brokers, their logins, bridges and TLS
fleet/           the record of a fleet, and what follows from it
"""
