# Written by `npm run render:k8s`. Change the chart, or patch this with Kustomize.
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rookery-assistant
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery
    app.kubernetes.io/instance: "rookery"
    app.kubernetes.io/component: assistant
    app.kubernetes.io/version: "0.1.0"
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: rookery
      app.kubernetes.io/instance: "rookery"
      app.kubernetes.io/component: assistant
  policyTypes: [Ingress, Egress]
  egress:
    - to:
      - ipBlock:
          cidr: 0.0.0.0/0
          except:
          - 169.254.0.0/16
      - ipBlock:
          cidr: ::/0
          except:
          - fe80::/10
          - fd00:ec2::254/128
      - namespaceSelector: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rookery-assistant
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery
    app.kubernetes.io/instance: "rookery"
    app.kubernetes.io/component: assistant
    app.kubernetes.io/version: "0.1.0"
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: rookery
      app.kubernetes.io/instance: "rookery"
      app.kubernetes.io/component: assistant
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rookery-assistant
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery
    app.kubernetes.io/instance: "rookery"
    app.kubernetes.io/component: assistant
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 1
  revisionHistoryLimit: 3
  minReadySeconds: 5
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: rookery
      app.kubernetes.io/instance: "rookery"
      app.kubernetes.io/component: assistant
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rookery
        app.kubernetes.io/instance: "rookery"
        app.kubernetes.io/component: assistant
        rookery/role: node
    spec:
      serviceAccountName: rookery
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      terminationGracePeriodSeconds: 45
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: rookery
              app.kubernetes.io/instance: "rookery"
              app.kubernetes.io/component: assistant
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: rookery
              app.kubernetes.io/instance: "rookery"
              app.kubernetes.io/component: assistant
      containers:
        - name: assistant
          args: [node, --services, assistant]
          image: "registry.invalid/rookery:0.1.0"
          imagePullPolicy: IfNotPresent
          env:
            - name: ROOKERY_AGENT_URL
              value: https://rookery-poller.rookery.svc:4801
            - name: ROOKERY_ENGINE_WAIT
              value: 5m
            - name: ROOKERY_HEALTH_LISTEN
              value: 0.0.0.0:4802
            - name: ROOKERY_NODE_ID
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef:
                  key: nats-password
                  name: rookery
            - name: ROOKERY_NATS_URL
              value: nats://rookery:$(NATS_PASSWORD)@rookery-nats:4222
            - name: POSTGRES_PASSWORD
              valueFrom:
                secretKeyRef:
                  key: postgres-password
                  name: rookery
            - name: ROOKERY_POSTGRES_URL
              value: postgres://rookery:$(POSTGRES_PASSWORD)@rookery-postgres:5432/rookery
            - name: CLICKHOUSE_PASSWORD
              valueFrom:
                secretKeyRef:
                  key: clickhouse-password
                  name: rookery
            - name: ROOKERY_CLICKHOUSE_URL
              value: http://rookery:$(CLICKHOUSE_PASSWORD)@rookery-clickhouse:8123/rookery
            - name: ROOKERY_ENCRYPTION_KEY
              valueFrom:
                secretKeyRef:
                  key: encryption-key
                  name: rookery
            - name: ROOKERY_PREVIOUS_ENCRYPTION_KEYS
              valueFrom:
                secretKeyRef:
                  key: previous-encryption-keys
                  name: rookery
                  optional: true
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 160Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - name: tmp
              mountPath: /tmp
          ports:
            - name: health
              containerPort: 4802
          startupProbe:
            httpGet: { path: /healthz, port: health }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          readinessProbe:
            httpGet: { path: /readyz, port: health }
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 3
          livenessProbe:
            httpGet: { path: /healthz, port: health }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
      volumes:
        - name: tmp
          emptyDir:
            sizeLimit: 64Mi
