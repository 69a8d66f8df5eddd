# Dask's settings in the image. Whoever can connect to a scheduler or a worker can run any code there, so neither
# starts without a certificate, and neither accepts a peer without one. Each container mounts its own at /run/tls.
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      min-version: 1.3
      ca-file: /run/tls/ca.crt
      scheduler: {cert: /run/tls/tls.crt, key: /run/tls/tls.key}
      worker: {cert: /run/tls/tls.crt, key: /run/tls/tls.key}
      client: {cert: /run/tls/tls.crt, key: /run/tls/tls.key}
  scheduler:
    allowed-failures: 3
    worker-ttl: 2 minutes
    http:
      routes: [distributed.http.health]
  worker:
    http:
      routes: [distributed.http.health]
