import { Option, type Command } from 'commander';
import type { MqttSettings } from '../service/settings';

const PASSWORD_VARIABLE = 'KNX_MQTT_PASSWORD';

/** The password that the environment has for the broker. */
export const mqttSecrets = (): MqttSettings => ({
  mqttPassword: process.env[PASSWORD_VARIABLE] || undefined,
});

/** Adds the flags of the bridge to a command. */
export function addMqttOptions(command: Command): Command {
  return command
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
}
