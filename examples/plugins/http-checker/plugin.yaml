id: http-checker
name: HTTP checker
version: 1.0.0
description: Fetches a URL, times it, and checks the status and the body.
entrypoint: run_check
runtime: wasi-preview1
outputs: serviceradar.plugin_result.v1

capabilities:
  - get_config
  - log
  - submit_result
  - http_request

permissions:
  # Loopback, so that it can be tried at once. Put the names of your targets here, such as api.example.com
  # or "*.example.com". Add allowed_networks or allowed_ports to allow only those.
  allowed_domains:
    - localhost
    - 127.0.0.1

resources:
  requested_memory_mb: 32
  requested_cpu_ms: 2000
