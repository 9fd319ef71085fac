apiVersion: apps/v1
kind: Deployment
metadata:
  name: rutloc-worker
spec:
  selector:
    matchLabels: {app: rutloc, role: worker}
  template:
    metadata:
      labels: {app: rutloc, role: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          image: rutloc-worker
          # A pod's processes share one copy of a large job, so few large pods beat many small ones.
          command: [rutloc, worker, --concurrency, "4", --wait-for-server, "300"]
          env:
            - {name: RUTLOC_CLUSTER, value: "redis://rutloc-redis:6379/0"}
            - name: RUTLOC_PASSWORD
              valueFrom:
                secretKeyRef: {name: rutloc, key: redis}
          resources:
            requests: {cpu: "4", memory: 4Gi}
            limits: {memory: 8Gi}
          # No liveness probe: this one also fails while Redis is away, which the worker outlasts.
          readinessProbe:
            exec:
              command: [python, -m, rutloc_scheduler.health, worker]
            periodSeconds: 30
            timeoutSeconds: 10
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
---
# It needs an adapter that offers Flower's metric through the external metrics API.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: rutloc-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: rutloc-worker}
  minReplicas: 1
  maxReplicas: 16
  metrics:
    - type: External
      external:
        metric: {name: rutloc_workers_wanted}
        # The processes in a pod.
        target: {type: AverageValue, averageValue: "4"}
  behavior:
    # Between two stages of a round of districts, a job wants only one worker for a moment.
    scaleDown: {stabilizationWindowSeconds: 300}
