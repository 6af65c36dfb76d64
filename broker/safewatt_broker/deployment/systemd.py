"""systemd units, for the places that docs/guides/deploy.md installs to."""

_TEMPLATE = """\
[Unit]
Description={description}
After=network.target
StartLimitIntervalSec=0

[Service]
ExecStart=/opt/safewatt/bin/safewatt {arguments}
User=safewatt
Restart=always
RestartSec=1
NoNewPrivileges=true

[Install]
WantedBy=multi-user.target
"""

AGENT = _TEMPLATE.format(description="Safewatt agent", arguments="agent /var/lib/safewatt/charger")
BROKER = _TEMPLATE.format(
    description="Safewatt broker and witness", arguments="broker /var/lib/safewatt/fleet"
)
