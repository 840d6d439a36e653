# A settings file of version 1, with every key that goes with a gateway. Never change it.
format: knxwire-settings
version: 1
gateway: 127.0.0.1:3672
interface: lo
tcp: true
tunnel-address: 1.1.10
phys-addr: 1.1.250
project: ets/house.csv
encoding: windows-1250
building: building.yaml
keyring: /etc/knx/house.knxkeys
data-secure-only: true
state-file: ../state.json
