apiVersion: apps/v1
kind: Deployment
metadata:
  name: rutloc-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: rutloc, role: scheduler}
  template:
    metadata:
      labels: {app: rutloc, role: scheduler}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: scheduler
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          image: rutloc
          command: [rutloc, scheduler, --proofs, /proofs, --wait-for-server, "300"]
          env:
            - {name: RUTLOC_CLUSTER, value: "redis://rutloc-redis:6379/0"}
            - name: RUTLOC_PASSWORD
              valueFrom:
                secretKeyRef: {name: rutloc, key: redis}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
          # No liveness probe: this one also fails while Redis is away, which the scheduler outlasts.
          readinessProbe:
            exec:
              command: [python, -m, rutloc_scheduler.health, scheduler]
            periodSeconds: 30
            timeoutSeconds: 10
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: proofs, mountPath: /proofs}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: proofs
          persistentVolumeClaim: {claimName: rutloc-proofs}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: rutloc-proofs
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
