// The systemd unit of `knxwire serve --print-unit`.
import { existsSync, realpathSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { show, withoutSecrets } from '../common/text';
import type { ServiceSettings } from '../service/settings';
import { settingsFileOf } from './settings';
import { SETTINGS } from './settings-table';
import { UsageError } from './usage';

/** Every user can read a unit, so these go into a file beside it. */
const SECRET_FLAGS = /^(.*-)?(password|token|authentication)$/;
const SECRET_VARIABLES = /^KNX_\w*(PASSWORD|TOKEN|AUTHENTICATION)$/;
const SECRETS_FILE = 'knxwire.env';

const HARDENING = [
  'NoNewPrivileges=yes',
  'ProtectSystem=strict',
  'ProtectHome=read-only',
  'ProtectKernelTunables=yes',
  'ProtectKernelModules=yes',
  'ProtectKernelLogs=yes',
  'ProtectControlGroups=yes',
  'ProtectHostname=yes',
  'ProtectProc=invisible',
  'RestrictNamespaces=yes',
  'RestrictRealtime=yes',
  'RestrictSUIDSGID=yes',
  'LockPersonality=yes',
  // Node lists the network interfaces over netlink.
  'RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK',
  'SystemCallArchitectures=native',
  'SystemCallFilter=@system-service',
  'SystemCallErrorNumber=EPERM',
  'UMask=0027',
];

/** Text in a unit, where `%` begins a specifier. */
function plain(text: string): string {
  if (/\p{Cc}|[\s\\]$/u.test(text)) throw new UsageError(`a unit cannot hold ${show(text)}`);
  return text.replaceAll('%', '%%');
}

/** One word of a list. */
const word = (text: string): string =>
  /^[\w@+=:,./-]+$/.test(text) ? text : `"${plain(text.replace(/["\\]/g, '\\$&') + '"')}`;

/** The folder itself, or the nearest above it that exists, since only the service makes it. */
const existing = (path: string): string => (existsSync(path) ? realpathSync(path) : existing(dirname(path)));

/** The flags that were typed, and the settings file by its full path. */
function argumentsOf(command: Command): string[] {
  const words = command.options.flatMap((option) => {
    const name = option.name().replace(/^no-/, '');
    const value: unknown = command.getOptionValue(option.attributeName());
    const typed = command.getOptionValueSource(option.attributeName()) === 'cli';
    if (!typed || name === 'print-unit' || name === 'config' || option.negate !== (value === false))
      return [];
    const values = (name === 'tunnels' ? [String(value)] : [value].flat()) as (string | number | boolean)[];
    if (SECRET_FLAGS.test(name))
      throw new UsageError(
        `every user can read a unit: leave out --${name}, and set its variable in ${SECRETS_FILE}`,
      );
    return values.map((each) => (typeof each === 'boolean' ? option.long! : `${option.long}=${each}`));
  });
  const file = settingsFileOf(command);
  return ['serve', file === undefined ? '--no-config' : `--config=${resolve(file)}`, ...words];
}

/** Where the service writes. A file is replaced through its folder, and the page edits the building file. */
function writable({ data, building, record, stateFile }: ServiceSettings): string[] {
  const files = [building, record, stateFile].filter((file) => typeof file === 'string');
  const folders = files.map((file) => dirname(existsSync(file) ? realpathSync(file) : resolve(file)));
  return [...new Set([...(data === undefined ? [] : [resolve(data)]), ...folders].map(existing))];
}

/** A hardened unit that runs this command as its present user, in the present folder. */
export function unitOf(command: Command): string {
  const settings = command.opts<ServiceSettings>();
  const { mqtt = '', serial, web, metrics, listen } = settings;
  // The variable goes into the unit too, even where a flag overrides it.
  if ([mqtt, process.env.KNX_MQTT ?? ''].some((url) => withoutSecrets(url) !== url))
    throw new UsageError("the broker's URL must hold no password");
  const folder = process.cwd();
  const start = [process.execPath, realpathSync(process.argv[1]!), ...argumentsOf(command)];
  const variables = SETTINGS.flatMap(({ variable }) =>
    variable && process.env[variable] ? [`${variable}=${process.env[variable]}`] : [],
  );
  const written = writable(settings);
  const ports = [web, metrics, Number(listen?.split(':')[1])];
  const capability = ports.some((port) => typeof port === 'number' && port > 0 && port < 1024)
    ? 'CAP_NET_BIND_SERVICE'
    : '';
  const device = serial !== undefined && !serial.includes('://');
  const paths = [folder, ...start, ...written, ...Object.values(settings).flat()];
  const usesTmp = paths.some((path) => typeof path === 'string' && /(^|=)(\/var)?\/tmp(\/|$)/.test(path));
  const lines = [
    '# Save this as /etc/systemd/system/knxwire.service, and run:',
    // "enable --now" would leave a service running that an earlier unit has started.
    '#   systemctl enable knxwire && systemctl restart knxwire',
    '[Unit]',
    'Description=knxwire',
    'After=network.target',
    'StartLimitIntervalSec=0',
    '',
    '[Service]',
    `User=${plain(process.env.SUDO_USER || userInfo().username)}`,
    `WorkingDirectory=${plain(folder)}`,
    `ExecStart=${start.map((each, at) => word(at === 0 ? each : each.replaceAll('$', '$$$$'))).join(' ')}`,
    ...variables.map((variable) => `Environment=${word(variable)}`),
    '# Passwords go into the file below, in lines such as KNX_MQTT_PASSWORD=secret. Keep it private.',
    ...Object.keys(process.env)
      .filter((name) => SECRET_VARIABLES.test(name))
      .map((name) => `# ${name} is set in this shell. The service has it only once it is in that file.`),
    `EnvironmentFile=-${plain(join(folder, SECRETS_FILE))}`,
    'Restart=always',
    'RestartSec=5',
    'TimeoutStopSec=10',
    '',
    ...(written.length > 0 ? [`ReadWritePaths=${written.map(word).join(' ')}`] : []),
    // ProtectClock would close the serial port too.
    ...(device ? ['SupplementaryGroups=dialout'] : ['PrivateDevices=yes', 'ProtectClock=yes']),
    ...(usesTmp ? [] : ['PrivateTmp=yes']),
    `CapabilityBoundingSet=${capability}`,
    ...(capability ? [`AmbientCapabilities=${capability}`] : []),
    ...HARDENING,
    '',
    '[Install]',
    'WantedBy=multi-user.target',
  ];
  return `${lines.join('\n')}\n`;
}
