// The editor's half of the nodes. The build puts it into nodes.html.
import type { Names } from '../suggestions';
import { registerType } from './forms';
import { findGateways, loadNames, suggest } from './suggest';

const LOOK = { category: 'KNX', color: '#a9d3c4', outputs: 1 };

const firstOf = (...texts: unknown[]): string => String(texts.find(Boolean));

/** Most homes have one connection, and a new node takes it. Among several, the user chooses. */
function offerConnection(node: EditorNode): void {
  const ids: string[] = [];
  RED.nodes.eachConfig(({ id, type }) => {
    if (type === 'knxwire-config') ids.push(id);
  });
  if (!node.connection && ids.length === 1) $('#node-input-connection').val(ids[0]!);
}

/** Loads the names now, and again whenever the connection is changed or edited. */
function withNames(use: (names: Names) => void): void {
  const connection = $('#node-input-connection');
  let latest: Promise<Names>;
  // The editor fires `change` once when it opens the form.
  connection.on('change', async () => {
    const loading = (latest = loadNames(connection.val()));
    const names = await loading;
    if (loading !== latest || !connection.is('body *')) return;
    $('#node-input-connection-hint').text(names.problem ?? '');
    use(names);
  });
}

registerType('knxwire-config', {
  category: 'config',
  credentials: { password: { type: 'password' }, keyringPassword: { type: 'password' } },
  label() {
    return firstOf(this.name, this.gateway, this.serial, 'KNX');
  },
  oneditprepare() {
    const offer = suggest('#node-config-input-gateway');
    const hint = $('#node-config-input-gateway-hint');
    $('#knxwire-search').on('click', async () => {
      hint.text('Searching…');
      const { gateways, problem } = await findGateways($('#node-config-input-interface').val());
      if (!hint.is('body *')) return;
      offer(gateways);
      if (problem) hint.text(problem);
      else $('#node-config-input-gateway').trigger('focus').trigger('click');
    });
  },
});

registerType('knxwire-device', {
  ...LOOK,
  inputs: 1,
  icon: 'font-awesome/fa-lightbulb-o',
  paletteLabel: 'KNX device',
  label() {
    return firstOf(this.name, this.device, this.room, 'KNX devices');
  },
  oneditprepare() {
    const [name, device, room] = [$('#node-input-name'), $('#node-input-device'), $('#node-input-room')];
    let devices: Names['devices'] = [];
    // The field holds the id, which outlasts a rename but is hard to read. So the node is named after the device,
    // unless the user has named it.
    const rename = (text: string): unknown =>
      (name.val() === '' || devices.some((each) => each.name === name.val())) && name.val(text);
    const offerDevices = suggest<Names['devices'][number]>('#node-input-device', (item) => rename(item.name));
    const offerRooms = suggest('#node-input-room', () => rename(''));
    device.on('input change', () => device.val() && room.val(''));
    room.on('input change', () => room.val() && device.val('').trigger('change'));
    offerConnection(this);
    withNames((names) => {
      offerDevices((devices = names.devices));
      offerRooms(names.rooms);
    });
  },
});

registerType('knxwire-address', {
  ...LOOK,
  inputs: 1,
  icon: 'font-awesome/fa-exchange',
  paletteLabel: 'KNX address',
  label() {
    return firstOf(this.name, this.address, 'KNX addresses');
  },
  oneditprepare() {
    // A flow that was written by hand may leave these out, and saving it must not change what it does.
    if (!this.event) $('#node-input-event').val('GroupValue_Write');
    if (this.writes === undefined) $('#node-input-writes').trigger('click');
    const [offerAddresses, offerTypes] = [suggest('#node-input-address'), suggest('#node-input-dpt')];
    offerConnection(this);
    withNames(({ addresses, types }) => {
      offerAddresses(addresses);
      offerTypes(types);
    });
  },
});

registerType('knxwire-status', {
  ...LOOK,
  inputs: 0,
  icon: 'font-awesome/fa-heartbeat',
  paletteLabel: 'KNX status',
  label() {
    return firstOf(this.name, 'KNX status');
  },
  oneditprepare() {
    offerConnection(this);
  },
});
