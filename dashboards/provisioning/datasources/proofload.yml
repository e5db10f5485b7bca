apiVersion: 1

datasources:
  - name: Prometheus
    uid: prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      timeInterval: 1s
      # A link to Jaeger's own pages, since an anonymous viewer may not open Explore.
      exemplarTraceIdDestinations:
        - name: trace_id
          url: ${JAEGER_BROWSER_URL}/trace/$${__value.raw}
          urlDisplayLabel: Open in Jaeger

  - name: Jaeger
    uid: jaeger
    type: jaeger
    access: proxy
    url: http://jaeger:16686
