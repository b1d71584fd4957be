# Three cache servers that keep their items over a restart. Clients spread keys over
# hearth-0.hearth:11211, hearth-1.hearth:11211 and hearth-2.hearth:11211. See docs/containers.md.
apiVersion: v1
kind: Service
metadata:
  name: hearth
  labels: &labels
    app.kubernetes.io/name: hearth
spec:
  clusterIP: None  # each key has one server, so nothing may balance the load
  selector: *labels
  ports:
    - {name: memcache, port: 11211}
    - {name: http, port: 9150}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: hearth
  labels: &labels
    app.kubernetes.io/name: hearth
spec:
  serviceName: hearth
  replicas: 3
  podManagementPolicy: Parallel  # updates still replace one pod at a time
  # A server that has been scaled away must not return with its old values.
  persistentVolumeClaimRetentionPolicy: {whenScaled: Delete, whenDeleted: Delete}
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9150"
    spec:
      terminationGracePeriodSeconds: 120  # for the save
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 11211
        runAsGroup: 11211
        fsGroup: 11211
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: hearth
          image: localhost/hearth:1.1.0  # replace with where you have pushed it
          args:
            - --memory-limit=1024
            - --threads=2
            - --conn-limit=4096
            - --memory-file=/var/cache/hearth/cache
            - --http=0.0.0.0:9150
          ports:
            - {name: memcache, containerPort: 11211}
            - {name: http, containerPort: 9150}
          resources:
            # 1.05 x 1024 + 19 MiB for the server, and the rest for socket buffers.
            requests: {cpu: 500m, memory: 1280Mi}
            limits: {memory: 1280Mi}
          # /healthz answers once the saved cache is loaded, which may take five minutes here.
          startupProbe:
            httpGet: &health {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: *health
            periodSeconds: 5
            timeoutSeconds: 2
          livenessProbe:
            httpGet: *health
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: saved, mountPath: /var/cache/hearth}
  volumeClaimTemplates:
    - metadata:
        name: saved
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 2Gi}
