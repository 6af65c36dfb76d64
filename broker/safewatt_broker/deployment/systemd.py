"""systemd units, for the user and the places that docs/guides/deploy.md installs to."""

# StateDirectory gives the folder to the user, whoever copied it there.
_TEMPLATE = """\
[Unit]
Description={description}
{order}
StartLimitIntervalSec=0

[Service]
ExecStart=/opt/safewatt/bin/safewatt {command} /var/lib/safewatt/{folder}{options}
User=safewatt
StateDirectory=safewatt/{folder}
StateDirectoryMode=0700
WorkingDirectory=/var/lib/safewatt/{folder}
Type=notify
WatchdogSec={watchdog_s}
Restart=always
RestartSec=1
NoNewPrivileges=true

[Install]
WantedBy=multi-user.target
"""

# An agent waits for no network: its pins are to be driven off as early as can be.
AGENT = _TEMPLATE.format(
    description="Safewatt agent",
    order="After=network.target",
    command="agent",
    folder="charger",
    options="",
    watchdog_s=10,
)
BROKER = _TEMPLATE.format(
    description="Safewatt broker and service",
    order="Wants=network-online.target\nAfter=network-online.target",
    command="broker",
    folder="fleet",
    options=" --mosquitto",
    watchdog_s=60,
)
# For a broker after the first, at a machine of its own.
MOSQUITTO = """\
[Unit]
Description=Mosquitto for a Safewatt fleet
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
ExecStart=/usr/sbin/mosquitto -c mosquitto.conf
ExecReload=/bin/kill -HUP $MAINPID
User=safewatt
StateDirectory=safewatt/broker-{number}
StateDirectoryMode=0700
WorkingDirectory=/var/lib/safewatt/broker-{number}
LimitNOFILE=65536
Restart=always
RestartSec=1
NoNewPrivileges=true

[Install]
WantedBy=multi-user.target
"""
