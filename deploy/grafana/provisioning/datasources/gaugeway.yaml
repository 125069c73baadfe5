# Grafana fills in the three variables from its environment. docs/grafana.md gives their values.
apiVersion: 1

datasources:
  - name: Gaugeway
    uid: gaugeway-influxdb
    type: influxdb
    access: proxy
    url: ${GF_GAUGEWAY_URL}
    jsonData:
      dbName: ${GF_GAUGEWAY_BUCKET}
      httpMode: GET
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: ${GF_GAUGEWAY_AUTHORIZATION}
