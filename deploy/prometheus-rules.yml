# Example rules for a scrape job named "aureole". Route "page" to something that wakes you.
groups:
  - name: aureole
    rules:
      - alert: AureoleDown
        expr: up{job="aureole"} == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer. The roof may be open."

      - alert: AureoleStalled
        expr: aureole_healthy == 0
        for: 3m
        labels: {severity: page}
        annotations:
          summary: "The daemon on {{ $labels.instance }} answers, but makes no progress."

      - alert: AureoleAlarm
        expr: >
          max_over_time(aureole_alarm{key!="stalled"}[5m]) == 1
          unless max_over_time(aureole_alarm_can_wait[5m])
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} needs a person: {{ $labels.key }}."

      # The alarms of [alerts] daytime_only.
      - alert: AureoleAlarmCanWait
        expr: max_over_time(aureole_alarm_can_wait[5m]) == 1
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} needs a person by day: {{ $labels.key }}."

      # Ten minutes in all. Neither a change of the roof's state nor a restart begins them anew.
      - alert: AureoleOpenWhileUnsafe
        expr: >
          max without (state) (max_over_time(aureole_roof{state!="closed"}[2m]))
          and max_over_time(aureole_safe[2m]) == 0
          unless ignoring (state) aureole_roof{state="closed"}
        for: 8m
        labels: {severity: page}
        annotations:
          summary: "It is unsafe at {{ $labels.instance }}, and the roof has not closed."

      - alert: AureoleDeviceDown
        expr: aureole_device_up == 0
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "The {{ $labels.device }} of {{ $labels.instance }} does not answer."

      - alert: AureoleDatabaseAway
        expr: aureole_database_up == 0 or aureole_spooled_batches > 0
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} is spooling to disk. Nothing is lost yet."

      - alert: AureoleDiskFillingUp
        expr: predict_linear(aureole_disk_free_bytes[3d], 14 * 86400) < 0
        for: 1d
        labels: {severity: ticket}
        annotations:
          summary: "At this rate the disk of {{ $labels.instance }} is full within two weeks."

      - alert: AureoleRetrievalsBehind
        expr: aureole_pending_retrievals > 100
        for: 6h
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} frames wait for a retrieval on {{ $labels.instance }}."

      - alert: AureoleNoStarForAWeek
        expr: time() - aureole_tau_timestamp_seconds > 7 * 86400
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} has measured no star for a week. Was it only weather?"
