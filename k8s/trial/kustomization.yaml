# Written by `npm run render:k8s`. Change the chart, or patch this with Kustomize.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - alert-evaluator.yaml
  - api.yaml
  - assistant.yaml
  - clickhouse.yaml
  - common.yaml
  - discovery.yaml
  - flow-consumer.yaml
  - identity.yaml
  - integrations.yaml
  - inventory.yaml
  - metrics.yaml
  - migrate.yaml
  - nats.yaml
  - notifier.yaml
  - plugins.yaml
  - poller.yaml
  - postgres.yaml
  - query.yaml
  - recorder.yaml
  - registry.yaml
  - remote-access.yaml
  - reports.yaml
  - scheduler.yaml
