# Two devices of the house that `knxwire simulate` plays. The example flows for Node-RED use them.
version: 1
devices:
  - name: Dining light
    room: Kitchen
    kind: Dimmer
    options:
      ga: 1/0/10
      status_ga: 1/1/10
      brightness: { ga: 1/0/12, status_ga: 1/1/12 }
  - name: Blind
    room: Living room
    kind: Cover
    purpose: blind
    options:
      ga: 3/0/1
      step: 3/0/2
      position: { ga: 3/0/3, status_ga: 3/1/3 }
