/** A flag whose value may also come from `knxwire.yaml`, and perhaps from the environment. */
export interface Setting {
  /** The flag without its dashes, which is also the key in the file. */
  readonly name: string;
  /** A `path` in the file counts from the file's own folder. `either` is a switch that may have a value. */
  readonly kind: 'text' | 'path' | 'switch' | 'either';
  /** The file may give several values. */
  readonly list?: boolean;
  /** Only `serve` and `pair` take it from the file. To the other commands their flag of that name means something else. */
  readonly service?: boolean;
  readonly variable?: string;
  /** It describes that setting, so it is dropped when a stronger source names another one. */
  readonly partOf?: string;
  /** It yields to these settings from a stronger source, and is refused beside them in the same one. */
  readonly rivals?: readonly string[];
}

const SERVICE: readonly Setting[] = [
  { name: 'data', kind: 'path' },
  { name: 'read-only', kind: 'switch' },
  { name: 'scripts', kind: 'path', list: true },
  { name: 'web', kind: 'either' },
  { name: 'web-host', kind: 'text' },
  { name: 'web-name', kind: 'text', list: true },
  { name: 'watch-devices', kind: 'switch' },
  { name: 'listen', kind: 'text' },
  { name: 'allow', kind: 'text', list: true },
  { name: 'tunnels', kind: 'text' },
  { name: 'listen-phys-addr', kind: 'text' },
  { name: 'listen-name', kind: 'text' },
  { name: 'listen-routing', kind: 'either' },
  { name: 'listen-discovery', kind: 'switch' },
  { name: 'report-outages', kind: 'switch' },
  { name: 'client-keyring', kind: 'path' },
  { name: 'client-user', kind: 'text' },
  { name: 'allow-plain', kind: 'switch' },
  { name: 'matter', kind: 'switch' },
  { name: 'matter-rooms', kind: 'text', list: true },
  { name: 'matter-guarded', kind: 'text', list: true },
  { name: 'matter-invert-covers', kind: 'switch' },
  { name: 'matter-port', kind: 'text' },
  { name: 'matter-interface', kind: 'text' },
  { name: 'metrics', kind: 'either' },
  { name: 'metrics-host', kind: 'text' },
  { name: 'metrics-name', kind: 'text', list: true },
  { name: 'record', kind: 'path' },
  { name: 'max-size', kind: 'text' },
  { name: 'keep', kind: 'text' },
];

/** A command takes a setting by declaring the flag of that name. A part follows what it is part of. */
export const SETTINGS: readonly Setting[] = [
  { name: 'gateway', kind: 'text', variable: 'KNX_GATEWAY', rivals: ['serial'] },
  { name: 'serial', kind: 'text', variable: 'KNX_SERIAL', rivals: ['gateway'] },
  { name: 'interface', kind: 'text', partOf: 'gateway' },
  { name: 'tcp', kind: 'switch', partOf: 'gateway' },
  { name: 'tunnel-address', kind: 'text', partOf: 'gateway' },
  { name: 'phys-addr', kind: 'text' },
  { name: 'project', kind: 'path', variable: 'KNX_PROJECT' },
  { name: 'encoding', kind: 'text', partOf: 'project' },
  { name: 'building', kind: 'path', variable: 'KNX_BUILDING' },
  { name: 'keyring', kind: 'path', variable: 'KNX_KEYRING' },
  { name: 'data-secure-only', kind: 'switch' },
  { name: 'state-file', kind: 'path', variable: 'KNX_STATE_FILE' },
  { name: 'mqtt', kind: 'text', variable: 'KNX_MQTT' },
  { name: 'mqtt-user', kind: 'text', variable: 'KNX_MQTT_USER', partOf: 'mqtt' },
  { name: 'mqtt-password-file', kind: 'path', partOf: 'mqtt' },
  { name: 'mqtt-ca', kind: 'path', partOf: 'mqtt' },
  { name: 'mqtt-cert', kind: 'path', partOf: 'mqtt' },
  { name: 'mqtt-key', kind: 'path', partOf: 'mqtt' },
  { name: 'mqtt-server-name', kind: 'text', partOf: 'mqtt' },
  { name: 'mqtt-version', kind: 'text', partOf: 'mqtt' },
  { name: 'mqtt-client-id', kind: 'text' },
  { name: 'topic', kind: 'text', variable: 'KNX_TOPIC' },
  { name: 'home-assistant', kind: 'switch' },
  { name: 'home-assistant-prefix', kind: 'text' },
  ...SERVICE.map((setting) => ({ ...setting, service: true })),
];
