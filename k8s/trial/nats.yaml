# Written by `npm run render:k8s`. Change the chart, or patch this with Kustomize.
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rookery-nats
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery
    app.kubernetes.io/instance: "rookery"
    app.kubernetes.io/component: nats
    app.kubernetes.io/version: "0.1.0"
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: rookery
      app.kubernetes.io/instance: "rookery"
      app.kubernetes.io/component: nats
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: 4222
      from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: rookery
              app.kubernetes.io/instance: "rookery"
            matchExpressions:
              - { key: rookery/role, operator: In, values: [node, job] }
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: rookery-nats
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery
    app.kubernetes.io/instance: "rookery"
    app.kubernetes.io/component: nats
    app.kubernetes.io/version: "0.1.0"
data:
  nats.conf: |
    port: 4222
    http_port: 8222
    authorization {
      user: rookery
      password: $QUOTED_PASSWORD
    }
    jetstream {
      store_dir: /data
      # JetStream acknowledges before it syncs, by default up to two minutes before.
      sync_interval: 1s
    }
---
apiVersion: v1
kind: Service
metadata:
  name: rookery-nats
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery
    app.kubernetes.io/instance: "rookery"
    app.kubernetes.io/component: nats
    app.kubernetes.io/version: "0.1.0"
spec:
  selector:
    app.kubernetes.io/name: rookery
    app.kubernetes.io/instance: "rookery"
    app.kubernetes.io/component: nats
  ports:
    - name: tcp-client
      port: 4222
      targetPort: client
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: rookery-nats
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery
    app.kubernetes.io/instance: "rookery"
    app.kubernetes.io/component: nats
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 1
  serviceName: rookery-nats
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: rookery
      app.kubernetes.io/instance: "rookery"
      app.kubernetes.io/component: nats
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rookery
        app.kubernetes.io/instance: "rookery"
        app.kubernetes.io/component: nats
        rookery/role: engine
      annotations:
        checksum/config: ef500303b6064c3b4da1856d6798d26764228b5fb874735d638a5aab164eb7ea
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
      terminationGracePeriodSeconds: 60
      containers:
        - name: nats
          image: "nats:2.14.0-alpine"
          command: [nats-server, --config, /etc/nats/nats.conf]
          env:
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef:
                  name: "rookery"
                  key: "nats-password"
            - name: QUOTED_PASSWORD
              value: '"$(NATS_PASSWORD)"'
          readinessProbe:
            httpGet: { path: /healthz, port: 8222 }
            periodSeconds: 3
            timeoutSeconds: 3
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: config, mountPath: /etc/nats, readOnly: true }
          ports:
            - name: client
              containerPort: 4222
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 100m
              memory: 128Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          terminationMessagePolicy: FallbackToLogsOnError
      volumes:
        - name: config
          configMap:
            name: rookery-nats
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: "16Gi"
