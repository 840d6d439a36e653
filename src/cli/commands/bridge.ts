import { Option, type Command } from 'commander';
import type { BrokerOptions } from '../../service/bridge/types';
import { checkBridgeOptions, openBridge, type BridgeOptions } from '../../service/start-bridge';
import { wait } from '../../common/wait';
import { Connection } from '../../connection';
import { openSource } from '../../ets/source';
import { addGatewayOptions, narrate, prepare, projectOf, type GatewayFlags } from '../gateway';
import { addMetricsOptions, metricsOf, type MetricsFlags } from '../metrics';
import { planOf, type PlanFlags } from '../plan';
import { say, warningsOf } from '../say';
import { blameSetting } from '../settings';
import { examples, UsageError } from '../usage';

interface Flags extends GatewayFlags, MetricsFlags, Pick<PlanFlags, 'building'> {
  mqtt?: string;
  mqttUser?: string;
  mqttPasswordFile?: string;
  mqttVersion?: BrokerOptions['version'];
  mqttClientId?: string;
  mqttCa?: string;
  mqttCert?: string;
  mqttKey?: string;
  mqttServerName?: string;
  topic?: string;
  homeAssistant?: boolean;
  homeAssistantPrefix?: string;
  readOnly?: boolean;
  watchDevices?: boolean;
}

const PASSWORD_VARIABLE = 'KNX_MQTT_PASSWORD';
const MOST_FILE_BYTES = 1024 * 1024;

/** Flags of every bus command that mean nothing here: the bridge prints no data, and never gives up connecting. */
const UNUSED = ['json', 'connect-timeout'];

async function contentOf(setting: string, file: string | undefined): Promise<string | undefined> {
  if (file === undefined) return undefined;
  const source = await openSource(file).catch((error: unknown) => blameSetting(setting, error));
  try {
    if (source.size > MOST_FILE_BYTES) throw new UsageError(`${file} is too large for --${setting}`);
    return new TextDecoder().decode(await source.read(0, source.size));
  } finally {
    await source.close();
  }
}

async function brokerOf(flags: Flags): Promise<BrokerOptions> {
  if (flags.mqtt === undefined)
    throw new UsageError('name the broker with --mqtt, such as --mqtt mqtt://192.168.1.5');
  const stored = await contentOf('mqtt-password-file', flags.mqttPasswordFile);
  return {
    url: flags.mqtt,
    username: flags.mqttUser,
    password: stored?.replace(/\r?\n$/, '') ?? (process.env[PASSWORD_VARIABLE] || undefined),
    version: flags.mqttVersion,
    clientId: flags.mqttClientId,
    ca: await contentOf('mqtt-ca', flags.mqttCa),
    cert: await contentOf('mqtt-cert', flags.mqttCert),
    key: await contentOf('mqtt-key', flags.mqttKey),
    servername: flags.mqttServerName,
  };
}

async function optionsOf(flags: Flags): Promise<Omit<BridgeOptions, 'connection'>> {
  const { topic, readOnly, watchDevices, homeAssistant, homeAssistantPrefix: prefix } = flags;
  if (flags.building === undefined && flags.project === undefined)
    throw new UsageError('the bridge needs --building, --project or both');
  if (prefix !== undefined && !homeAssistant)
    throw new UsageError('--home-assistant-prefix needs --home-assistant');
  const metrics = await metricsOf(flags);
  if (flags.token !== undefined && !metrics) throw new UsageError('--token needs --metrics');
  const mqtt = await brokerOf(flags);
  return { mqtt, topic, readOnly, watchDevices, metrics, homeAssistant: homeAssistant && { prefix } };
}

async function serve(flags: Flags): Promise<void> {
  const options = await optionsOf(flags);
  // Mistakes are told before a project is read or a gateway is searched for.
  const { broker, topics } = checkBridgeOptions(options);
  const addressBook = await projectOf(flags);
  const plan = await planOf(flags, addressBook as Parameters<typeof planOf>[1]);
  const { spec, signal } = await prepare(flags);
  const connection = new Connection({ ...spec, addressBook, manualConnect: true });
  const bridge = await openBridge({ ...options, connection, plan }, warningsOf(flags));
  try {
    const { devices } = bridge.building;
    const doubtful = devices.filter(({ sure }) => !sure).length;
    say(`Bridging ${devices.length} devices to ${broker.label} under ${topics.base}/. Ctrl-C stops it.`);
    if (doubtful > 0)
      say(`${doubtful} of them are doubtful and take no commands; "knxwire building" shows why.`);
    if (bridge.metricsUrl) say(`Metrics: ${bridge.metricsUrl}`);
    bridge.on('warning', ({ message }) => say(`knxwire: ${message}`));
    bridge.on('online', () => say('Online at the broker.'));
    narrate(connection);
    connection.on('busConnected', (up) => up === false && say('knxwire: the bus behind the gateway is down'));
    connection.Connect();
    await wait({ signal }, () => {}).catch(() => {});
  } finally {
    await bridge.close();
    await connection.close();
  }
}

export function register(program: Command): void {
  const command = program
    .command('bridge')
    .description('put the building on MQTT, in Home Assistant and in Prometheus')
    .option('--building <file>', 'the devices; by default they are planned from --project')
    .option('--read-only', 'send nothing to the bus, not even a read')
    .option('--watch-devices', "ask the project's actuators whether they are alive")
    .option('--home-assistant', 'announce the devices to Home Assistant')
    .option('--home-assistant-prefix <topic>', 'its discovery prefix (default: homeassistant)')
    .optionsGroup('Broker:')
    .option('--mqtt <url>', 'such as mqtt://192.168.1.5, or mqtts:// for TLS')
    .option('--topic <topic>', 'the base topic (default: knx)')
    .option('--mqtt-user <name>', 'log in as this user')
    .option('--mqtt-password-file <file>', `holds that user's password (or ${PASSWORD_VARIABLE})`)
    .option('--mqtt-client-id <id>', 'by default it is made of the base topic')
    .addOption(
      new Option('--mqtt-version <version>', 'by default the newest that works').choices(['3.1.1', '5']),
    )
    .option('--mqtt-ca <file>', 'the certificate of a private CA')
    .option('--mqtt-cert <file>', 'a client certificate')
    .option('--mqtt-key <file>', 'its key')
    .option(
      '--mqtt-server-name <name>',
      "the name in the broker's certificate, if the URL has an IP address",
    );
  addMetricsOptions(command).optionsGroup('Options:');
  addGatewayOptions(command)
    .addHelpText(
      'after',
      examples(
        'knxwire bridge --project house.knxproj --mqtt mqtt://192.168.1.5',
        'knxwire bridge --building building.yaml --mqtt 127.0.0.1 --home-assistant',
      ),
    )
    .action(serve);
  for (const option of command.options) if (UNUSED.includes(option.name())) option.hideHelp();
}
