apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: rutloc-redis
spec:
  serviceName: rutloc-redis
  replicas: 1
  selector:
    matchLabels: {app: rutloc, role: redis}
  template:
    metadata:
      labels: {app: rutloc, role: redis}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: redis
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          image: redis:7.4
          command:
            - redis-server
            - --requirepass
            - $(REDISCLI_AUTH)
            - --appendonly
            - "yes"
            - --save
            - ""
            # Half of the memory limit: rewriting the append-only file may need as much again.
            - --maxmemory
            - 4gb
            - --maxmemory-policy
            - noeviction
          env:
            - name: REDISCLI_AUTH
              valueFrom:
                secretKeyRef: {name: rutloc, key: redis}
          ports:
            - containerPort: 6379
          resources:
            requests: {cpu: "1", memory: 8Gi}
            limits: {memory: 8Gi}
          readinessProbe:
            exec:
              command: [redis-cli, -e, ping]
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            tcpSocket: {port: 6379}
            failureThreshold: 12
          volumeMounts:
            - {name: ledger, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: ledger
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: rutloc-redis
spec:
  selector: {app: rutloc, role: redis}
  ports:
    - {name: redis, port: 6379}
