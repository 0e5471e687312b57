# Written by `npm run render:k8s`. Change the chart, or patch this with Kustomize.
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: "edge"
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery-agent
    app.kubernetes.io/instance: "edge"
    app.kubernetes.io/component: agent
    app.kubernetes.io/version: "0.1.0"
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: rookery-agent
      app.kubernetes.io/instance: "edge"
  policyTypes: [Ingress, Egress]
  egress:
    - {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: "edge"
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery-agent
    app.kubernetes.io/instance: "edge"
    app.kubernetes.io/component: agent
    app.kubernetes.io/version: "0.1.0"
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: rookery-agent
      app.kubernetes.io/instance: "edge"
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: "edge"
  namespace: "rookery"
  labels:
    app.kubernetes.io/name: rookery-agent
    app.kubernetes.io/instance: "edge"
    app.kubernetes.io/component: agent
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 1
  serviceName: "edge"
  podManagementPolicy: Parallel
  minReadySeconds: 10
  selector:
    matchLabels:
      app.kubernetes.io/name: rookery-agent
      app.kubernetes.io/instance: "edge"
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rookery-agent
        app.kubernetes.io/instance: "edge"
        app.kubernetes.io/component: agent
    spec:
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
        sysctls:
        - name: net.ipv4.ping_group_range
          value: 10001 10001
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: rookery-agent
              app.kubernetes.io/instance: "edge"
      initContainers:
        - name: enroll
          command:
            - sh
            - -c
            - |
              # Uses the pod's package unless it has been used. So a restart does nothing, and a new package enrols again.
              package="/etc/rookery/packages/$POD_NAME.tar.gz"
              used="$ROOKERY_DATA_DIR/package.sha256"
              
              if [ -e "$package" ] && ! sha256sum --check --status "$used" 2>/dev/null; then
                rookery agent enroll "$package" && sha256sum "$package" >"$used"
              fi
              
              # A package that is refused does not stop an agent that has an identity.
              if [ ! -e "$ROOKERY_DATA_DIR/identity.json" ]; then
                echo "$POD_NAME is not enrolled; put an unused edge package in the Secret $PACKAGES_SECRET as $POD_NAME.tar.gz" >&2
                exit 1
              fi
          image: "registry.invalid/rookery-agent:0.1.0"
          imagePullPolicy: IfNotPresent
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - name: PACKAGES_SECRET
              value: "edge-packages"
            - name: ROOKERY_DATA_DIR
              value: /var/lib/rookery/agent
            - name: ROOKERY_BMP_LISTEN
              value: "off"
            - name: ROOKERY_FLOW_LISTEN
              value: "off"
            - name: ROOKERY_OTLP_LISTEN
              value: "off"
            - name: ROOKERY_SYSLOG_LISTEN
              value: "off"
            - name: ROOKERY_TRAP_LISTEN
              value: "off"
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
          volumeMounts:
            - { name: data, mountPath: /var/lib/rookery }
            - { name: packages, mountPath: /etc/rookery/packages, readOnly: true }
      containers:
        - name: agent
          args: [agent, run]
          image: "registry.invalid/rookery-agent:0.1.0"
          imagePullPolicy: IfNotPresent
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - name: PACKAGES_SECRET
              value: "edge-packages"
            - name: ROOKERY_DATA_DIR
              value: /var/lib/rookery/agent
            - name: ROOKERY_BMP_LISTEN
              value: "off"
            - name: ROOKERY_FLOW_LISTEN
              value: "off"
            - name: ROOKERY_OTLP_LISTEN
              value: "off"
            - name: ROOKERY_SYSLOG_LISTEN
              value: "off"
            - name: ROOKERY_TRAP_LISTEN
              value: "off"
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
          volumeMounts:
            - { name: data, mountPath: /var/lib/rookery }
      volumes:
        - name: packages
          secret:
            secretName: "edge-packages"
            optional: true
            defaultMode: 288
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: "1Gi"
