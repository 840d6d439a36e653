# Kept as a release wrote it, with a person's edits. It must open in every later one.

format: knxwire-building
version: 1
devices:
  - id: 1-0-10
    name: Over the table
    room: Dining
    kind: Dimmer
    sure: true
    why: names and types
    options:
      ga: 1/0/10
      status_ga: 1/1/10
      brightness: { ga: 1/0/12, status_ga: 1/1/12 }

  - kind: Cover # by hand
    options: { ga: 2/0/1, travelTime: 20000 }

unused:
  - 4/7/1 # Message (16.000)

# What was planned, as checksums. With these lines, --update can tell your edits from changes in ETS.
#~ 1-0-10 G3XKp ovBMm I6mxs yqMJQ bdl-d -cfAa gIm2O G3k1b Q1_Ii
