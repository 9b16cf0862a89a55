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
      containers:
        - name: availmon
          image: availmon
          args: [run]
          envFrom:
            - secretRef: {name: availmon}
          ports:
            - {name: http, containerPort: 9827}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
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
