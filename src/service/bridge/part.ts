// The bridge as a part of the service.
import { invalidOption } from '../../common/errors';
import { rejectAt } from '../../common/options';
import { uncamel } from '../../common/text';
import { openSource } from '../../ets/source';
import { single, type Family, type StartPart } from '../part';
import type { MqttSettings, ServiceSettings } from '../settings';
import { Bridge } from './bridge';
import { loadMqtt } from './broker';
import { settingsOf } from './settings';
import type { BrokerOptions } from './types';

const MOST_FILE_BYTES = 1024 * 1024;

async function contentOf(
  settings: MqttSettings,
  name: 'mqttPasswordFile' | 'mqttCa' | 'mqttCert' | 'mqttKey',
): Promise<string | undefined> {
  const file = settings[name];
  if (file === undefined) return undefined;
  const source = await openSource(file).catch(rejectAt(name));
  try {
    if (source.size > MOST_FILE_BYTES)
      throw invalidOption(`${file} is too large for --${uncamel(name, '-')}`);
    return new TextDecoder().decode(await source.read(0, source.size));
  } finally {
    await source.close();
  }
}

async function brokerOf(settings: MqttSettings): Promise<BrokerOptions> {
  const stored = await contentOf(settings, 'mqttPasswordFile');
  return {
    url: settings.mqtt!,
    username: settings.mqttUser,
    password: stored?.replace(/\r?\n$/, '') ?? settings.mqttPassword,
    version: settings.mqttVersion,
    clientId: settings.mqttClientId,
    ca: await contentOf(settings, 'mqttCa'),
    cert: await contentOf(settings, 'mqttCert'),
    key: await contentOf(settings, 'mqttKey'),
    servername: settings.mqttServerName,
  };
}

export function familiesOf({ stats, online }: Bridge): Family[] {
  const { published, dropped, waiting, succeeded, failed, ignored } = stats;
  const outcomes = Object.entries({ succeeded, failed, ignored });
  return [
    single('broker_up', 'Whether the bridge is online at its broker.', online),
    single('messages_published_total', 'Messages that the broker took.', published),
    single('messages_dropped_total', 'Messages that did not reach the broker.', dropped),
    single('queued_messages', 'Messages that wait for the broker.', waiting),
    {
      name: 'commands_total',
      help: 'Commands that came over MQTT.',
      samples: outcomes.map(([outcome, count]) => [count, { outcome }]),
    },
  ];
}

export async function prepare(given: ServiceSettings): Promise<StartPart> {
  const { topic, readOnly, watchDevices, homeAssistant, homeAssistantPrefix: prefix } = given;
  if (prefix !== undefined && !homeAssistant)
    throw invalidOption('--home-assistant-prefix needs --home-assistant');
  const mqtt = await brokerOf(given);
  const settings = settingsOf({
    mqtt,
    topic,
    readOnly,
    watchDevices,
    homeAssistant: homeAssistant && { prefix },
  });
  loadMqtt();
  return async ({ control, log }) => {
    const bridge = new Bridge(control, settings);
    bridge.on('warning', ({ message }) => log.warn(message));
    bridge.on('online', () => log.info('Online at the broker.'));
    bridge.start();
    const { devices } = control.building;
    const doubtful = devices.filter(({ sure }) => !sure).length;
    const { broker, topics } = settings;
    log.info(`Bridging ${devices.length} devices to ${broker.label} under ${topics.base}/. Ctrl-C stops it.`);
    if (doubtful > 0)
      log.info(
        `${doubtful} of them ${doubtful === 1 ? 'is doubtful and takes' : 'are doubtful and take'} no commands; "knxwire building" shows why.`,
      );
    return {
      get online() {
        return bridge.online;
      },
      families: () => familiesOf(bridge),
      use: (next) => bridge.use(next),
      close: () => bridge.close(),
    };
  };
}
