apiVersion: apps/v1
kind: Deployment
metadata: {name: worker, namespace: riskgrid}
spec:
  replicas: 4
  strategy: {type: Recreate}   # two builds must never serve at once
  selector: {matchLabels: {app: riskgrid, role: worker}}
  template:
    metadata: {labels: {app: riskgrid, role: worker}}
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
        - {name: tls, secret: {secretName: tls-worker, defaultMode: 0440}}
        - {name: tmp, emptyDir: {sizeLimit: 8Gi}}
      containers:
        - name: worker
          image: registry.example.com/riskgrid:0.1.0
          command: [dask, worker, "tls://scheduler:8786", --nworkers, "1", --nthreads, "1", --memory-limit, 1800MiB,
                    --death-timeout, "120", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {cpu: "1", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /run/tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
