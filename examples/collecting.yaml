# Flows and logs. Start the agent with, for example, --flow-listen 0.0.0.0:2055 --syslog-listen 0.0.0.0:5514.
partitions:
  - name: default
    networks: [10.0.0.0/8, 198.51.100.0/24]
flow_exporters:
  - name: border
    address: 192.0.2.1
    default_sampling_rate: 1000
flow_metrics:
  - name: peers
    labels: [exporter, dst_as]
    match: "direction:egress"
    min_bps: 100000
log_rules:
  - name: link-down
    match: 'event_name:(linkDown,LINK-3-UPDOWN) !search:"state to up"'
    severity: High
alert_rules:
  - name: heavy-upload
    type: query
    query: 'in:flows direction:egress time:last_10m stats:"sum(bytes_total) as bytes by src_ip" limit:20'
    value: bytes
    above: 5e9
