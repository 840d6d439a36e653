// The form of each type of node. Its fields are also its properties, so each is listed once.

/** A piece of a form. Its markup is made of our own words alone. */
interface Field {
  readonly defaults: NodeDefinition['defaults'];
  /** The id of an input is `prefix` and the name of its property. */
  html(prefix: string): string;
}

const all = (fields: readonly Field[]): Field => ({
  defaults: Object.assign({}, ...fields.map(({ defaults }) => defaults)) as Field['defaults'],
  html: (prefix) => fields.map((field) => field.html(prefix)).join(''),
});

const row = (
  name: string,
  icon: string,
  label: string,
  input: (id: string) => string,
  value = '',
): Field => ({
  defaults: { [name]: { value } },
  html: (prefix) =>
    `<div class="form-row"><label for="${prefix}${name}"><i class="fa fa-${icon}"></i> ${label}</label>
    ${input(prefix + name)}<div class="knxwire-hint" id="${prefix}${name}-hint"></div></div>`,
});

const text = (name: string, icon: string, label: string, placeholder = '', after = ''): Field =>
  row(name, icon, label, (id) => `<input type="text" id="${id}" placeholder="${placeholder}"> ${after}`);

/** A credential, and so no property. */
const password = (name: string, placeholder: string): Field => ({
  ...row(name, 'lock', 'Password', (id) => `<input type="password" id="${id}" placeholder="${placeholder}">`),
  defaults: {},
});

const choice = (name: string, label: string, value = false): Field => ({
  defaults: { [name]: { value } },
  html: (prefix) =>
    `<label class="knxwire-choice"><input type="checkbox" id="${prefix}${name}"> ${label}</label>`,
});

const folded = (title: string, ...fields: Field[]): Field => ({
  ...all(fields),
  html: (prefix) =>
    `<details class="knxwire-more"><summary>${title}</summary>${all(fields).html(prefix)}</details>`,
});

const NAME = text('name', 'tag', 'Name');
const CONNECTION: Field = {
  ...text('connection', 'plug', 'Connection'),
  defaults: { connection: { value: '', type: 'knxwire-config', required: true } },
};
const SEARCH = `<button type="button" class="red-ui-button" id="knxwire-search" title="Search for gateways"
  aria-label="Search for gateways"><i class="fa fa-search"></i></button>`;
const EVENTS = `<option value="GroupValue_Write">is written</option>
  <option value="GroupValue_Response">is sent as a response</option>
  <option value="GroupValue_Read">reads the address</option>
  <option value="Update_NoWrite">is only stored, to answer reads</option>`;

const FORMS = {
  'knxwire-config': [
    NAME,
    text('gateway', 'sitemap', 'Gateway', '192.168.1.10', SEARCH),
    text('project', 'file-archive-o', 'Project', 'house.knxproj'),
    password('password', 'of the project, if it has one'),
    text('building', 'home', 'Building', 'building.yaml'),
    choice('read-only', 'Only listen, and send nothing'),
    folded(
      'KNX Secure',
      text('keyring', 'key', 'Keyring', 'house.knxkeys'),
      password('keyringPassword', 'of the keyring'),
      text('state-file', 'file-o', 'State file', 'keeps the sequence numbers'),
      choice('data-secure-only', 'Use only the group keys, over a plain link'),
    ),
    folded(
      'Other links and settings',
      text('serial', 'usb', 'Serial', 'ft12:/dev/ttyAMA0, instead of a gateway'),
      text('interface', 'random', 'Interface', 'eth0'),
      text('tunnel-address', 'hashtag', 'Tunnel', 'ask for this individual address'),
      text('phys-addr', 'hashtag', 'Send from', "the tunnel's address"),
      text('encoding', 'font', 'Encoding', 'of an export; usually detected'),
      choice('tcp', 'Tunnel over TCP'),
    ),
  ],
  'knxwire-device': [
    CONNECTION,
    text('device', 'lightbulb-o', 'Device', 'all; msg.device chooses'),
    text('room', 'home', 'or room'),
    NAME,
  ],
  'knxwire-address': [
    CONNECTION,
    text('address', 'hashtag', 'Address', 'all; or 1/2/3, a name, 1/2/*'),
    text('dpt', 'cube', 'Type', 'from the files; or 9.001, raw'),
    row(
      'event',
      'sign-in',
      'An input',
      (id) => `<select id="${id}" style="width: 70%">${EVENTS}</select>`,
      'GroupValue_Write',
    ),
    text('topic', 'tasks', 'Topic', 'the address'),
    NAME,
    choice('writes', 'Pass on writes', true),
    choice('responses', 'Pass on responses that others asked for'),
    choice('reads', 'Pass on read requests'),
    choice('echoes', 'Pass on what this node sent itself'),
    choice('answer', 'Answer reads with the last value'),
    choice('readAtStart', 'Read whenever the bus comes into reach'),
  ],
  'knxwire-status': [CONNECTION, NAME],
};

/** Gives the editor a type of node, with its form and its properties. */
export function registerType(type: keyof typeof FORMS, definition: Omit<NodeDefinition, 'defaults'>): void {
  const form = all(FORMS[type]);
  const prefix = definition.category === 'config' ? 'node-config-input-' : 'node-input-';
  $(`script[data-template-name="${type}"]`).text(form.html(prefix));
  RED.nodes.registerType(type, { ...definition, defaults: form.defaults });
}
