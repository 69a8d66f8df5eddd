apiVersion: v1
kind: Service
metadata: {name: scheduler, namespace: riskgrid}
spec:
  type: ClusterIP
  selector: {app: riskgrid, role: scheduler}
  ports:
    - {name: dask, port: 8786}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: scheduler, namespace: riskgrid}
spec:
  replicas: 1
  strategy: {type: Recreate}   # two builds must never serve at once
  selector: {matchLabels: {app: riskgrid, role: scheduler}}
  template:
    metadata: {labels: {app: riskgrid, role: scheduler}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - {name: tls, secret: {secretName: tls-scheduler, defaultMode: 0440}}
        - {name: tmp, emptyDir: {sizeLimit: 1Gi}}
      containers:
        - name: scheduler
          image: registry.example.com/riskgrid:0.1.0
          command: [dask, scheduler, --protocol, tls, --host, 0.0.0.0, --port, "8786",
                    --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          ports:
            - {name: dask, containerPort: 8786}
          startupProbe: {tcpSocket: {port: dask}, periodSeconds: 2, failureThreshold: 60}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {cpu: "1", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /run/tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
