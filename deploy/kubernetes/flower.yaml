apiVersion: apps/v1
kind: Deployment
metadata:
  name: rutloc-flower
spec:
  replicas: 1
  selector:
    matchLabels: {app: rutloc, role: flower}
  template:
    metadata:
      labels: {app: rutloc, role: flower}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "5555"}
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
        - name: flower
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          image: rutloc
          command: [python, -m, rutloc_scheduler.flower]
          env:
            - {name: RUTLOC_CLUSTER, value: "redis://rutloc-redis:6379/0"}
            - name: RUTLOC_PASSWORD
              valueFrom:
                secretKeyRef: {name: rutloc, key: redis}
            - name: RUTLOC_FLOWER_PASSWORD
              valueFrom:
                secretKeyRef: {name: rutloc, key: flower}
            - {name: FLOWER_ADDRESS, value: 0.0.0.0}
            - {name: FLOWER_PORT, value: "5555"}
          ports:
            - containerPort: 5555
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
          readinessProbe:
            httpGet: {path: /healthcheck, port: 5555}
          livenessProbe:
            httpGet: {path: /healthcheck, port: 5555}
            initialDelaySeconds: 30
            timeoutSeconds: 10
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: rutloc-flower
spec:
  selector: {app: rutloc, role: flower}
  ports:
    - {name: flower, port: 5555}
