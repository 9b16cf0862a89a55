apiVersion: apps/v1
kind: Deployment
metadata:
  name: availmon
  labels:
    app.kubernetes.io/name: availmon
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: availmon
  template:
    metadata:
      labels:
        app.kubernetes.io/name: availmon
    spec:
      automountServiceAccountToken: false
      # These would add variables named AVAILMON_*.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
        # ICMP probes, with no capability.
        sysctls:
          - {name: net.ipv4.ping_group_range, value: "10001 10001"}
      containers:
        - name: availmon
          image: availmon
          args: [run]
          envFrom:
            - secretRef: {name: availmon}
          ports:
            - {name: http, containerPort: 9827}
            # For `snmp: {traps: 0.0.0.0:1162}` and `syslog: {udp: 0.0.0.0:5514, tcp: 0.0.0.0:5514}`.
            - {name: traps, containerPort: 1162, protocol: UDP}
            - {name: syslog-udp, containerPort: 5514, protocol: UDP}
            - {name: syslog-tcp, containerPort: 5514, protocol: TCP}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          # Not /readyz: when Kafka is lost, the pages are wanted most, and other records must still come in.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/availmon, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: availmon}
        - name: scratch
          emptyDir: {}
