/** A flag whose value may also come from `knxwire.yaml`, and perhaps from the environment. */
export interface Setting {
  /** The flag without its dashes, which is also the key in the file. */
  readonly name: string;
  /** A `path` in the file counts from the file's own folder. */
  readonly kind: 'text' | 'path' | 'switch';
  readonly variable?: string;
  /** It describes that setting, so it is dropped when a stronger source names another one. */
  readonly partOf?: string;
  /** It yields to these settings from a stronger source, and is refused beside them in the same one. */
  readonly rivals?: readonly string[];
}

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
];
