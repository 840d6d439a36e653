import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { type Document, isMap, isNode, isScalar, isSeq } from 'yaml';
import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { lineAt, parseYaml, YamlFault } from '../common/yaml';
import { openSource } from '../ets/source';
import { SETTINGS, type Setting } from './settings-table';
import { UsageError } from './usage';

const FORMAT = 'knxwire-settings';
const VERSION = 1;
const MOST_BYTES = 64 * 1024;

/** Keys that are meant for a secret, and where it goes instead. */
const SECRETS: readonly (readonly [RegExp, string])[] = [
  [
    /^(?!.*file).*(mqtt|broker).*pass/i,
    'KNX_MQTT_PASSWORD, or name a file that holds it in mqtt-password-file',
  ],
  [/keyring.*pass/i, 'KNX_KEYRING_PASSWORD'],
  [/client.*pass/i, 'KNX_CLIENT_PASSWORD'],
  [/^password$|project.*pass/i, 'KNX_PROJECT_PASSWORD'],
  [/token/i, 'KNX_WEB_TOKEN'],
  [/password/i, 'KNX_PROJECT_PASSWORD, KNX_KEYRING_PASSWORD or KNX_MQTT_PASSWORD'],
];

/** A value of the file, and the place where it stands. */
export interface FileEntry {
  value: string | boolean | string[];
  place: string;
}

// `state-file`, `stateFile` and `state_file` are one key.
const folded = (key: string): string => key.toLowerCase().replace(/[-_ ]/g, '');

async function readText(file: string): Promise<string> {
  const source = await openSource(file);
  try {
    if (source.size > MOST_BYTES)
      throw new UsageError(`${file} is too large for a settings file, which may have 64 KiB`);
    const bytes = await source.read(0, source.size);
    // PowerShell and Notepad may save UTF-16, with or without a byte-order mark.
    const start = bytes.toString('hex', 0, 2);
    const encoding = /^(fffe|..00)/.test(start)
      ? 'utf-16le'
      : /^(feff|00)/.test(start)
        ? 'utf-16be'
        : 'utf-8';
    const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
    // Text that was copied from a web page has no-break spaces.
    return text.replaceAll(':\u00a0', ': ');
  } finally {
    await source.close();
  }
}

function checkVersion(text: string, place: string): void {
  if (!/^\d+(\.0)?$/.test(text) || Number(text) === 0)
    throw new UsageError(`${place}: the version is a whole number, not ${show(text)}`);
  if (Number(text) > VERSION) {
    const message = `${place}: this knxwire reads settings up to version ${VERSION}, not ${text}; update knxwire`;
    throw new KnxError('UNSUPPORTED_VERSION', message);
  }
}

function settingAt(key: string, place: string): Setting {
  const setting = SETTINGS.find(({ name }) => folded(name) === folded(key));
  if (setting) return setting;
  const advice = SECRETS.find(([word]) => word.test(key))?.[1];
  throw new UsageError(
    advice === undefined
      ? `${place}: unknown setting ${show(key)}; there are: ${SETTINGS.map(({ name }) => name).join(', ')}`
      : `${place}: passwords do not belong in this file; set ${advice}`,
  );
}

function valueOf({ name, kind }: Setting, text: string, file: string, place: string): string | boolean {
  // Another code page may stand in a comment, but in a value it would name the wrong file.
  if (text.includes('\ufffd')) throw new UsageError(`${place}: this is not UTF-8; save the file as UTF-8`);
  if (kind === 'text') return text;
  if (kind !== 'path') {
    if (/^(true|yes|on|false|no|off)$/i.test(text)) return /^(true|yes|on)$/i.test(text);
    if (kind === 'either') return text;
    throw new UsageError(`${place}: ${name} is true or false, not ${show(text)}`);
  }
  if (/^~[/\\]/.test(text)) return join(homedir(), text.slice(2));
  return isAbsolute(text) ? text : join(dirname(file), text);
}

function parse(text: string, placeOf: (offset: number) => string): Document.Parsed {
  try {
    // With this schema every value stays the text that was typed, so 1.10 does not become 1.1.
    return parseYaml(text, { schema: 'failsafe', uniqueKeys: false });
  } catch (error) {
    if (!(error instanceof YamlFault)) throw error;
    const { code, message, offset } = error;
    if (code === 'LIMIT' || code === 'MEMORY') throw new UsageError(`${placeOf(offset)}: ${message}`);
    // What the parser quotes may be a password.
    const reason = message.replace(/(?<=: |escape sequence |tag |alias ).*/is, '').replace(/:? $/, '');
    const hint = code === 'BAD_DQ_ESCAPE' ? '; write a Windows path without quotes' : '';
    throw new UsageError(`${placeOf(offset)}: this is not valid YAML: ${reason}${hint}`);
  }
}

/** Reads a settings file, and refuses whatever it does not understand: a misspelt key could reach the wrong house. */
export async function readSettingsFile(file: string): Promise<Map<string, FileEntry>> {
  const content = await readText(file);
  const placeOf = (offset: number): string => `${file}, line ${lineAt(content, offset)}`;
  const { contents } = parse(content, placeOf);
  const entries = new Map<string, FileEntry>();
  if (contents === null || (isScalar(contents) && contents.value === '')) return entries;
  if (!isMap(contents)) {
    const example = '"gateway: 192.168.1.10", with a space after the colon';
    throw new UsageError(`${placeOf(contents.range[0])}: expected lines such as ${example}`);
  }

  const pairs = contents.items.map(({ key, value }) => ({
    key: isScalar(key) ? String(key.value) : '',
    text: value === null ? '' : isScalar(value) ? String(value.value).trim() : undefined,
    items: isSeq(value)
      ? value.items.map((item) => (isScalar(item) ? String(item.value).trim() : ''))
      : undefined,
    place: placeOf(isNode(key) ? key.range[0] : 0),
  }));
  // These two come first, because they explain keys that are unknown here.
  const format = pairs.find(({ key }) => folded(key) === 'format');
  if (format && format.text !== FORMAT)
    throw new UsageError(`${format.place}: this is no settings file: its format is ${show(format.text)}`);
  const version = pairs.find(({ key }) => folded(key) === 'version');
  if (version) checkVersion(version.text ?? '', version.place);

  const seen = new Set<string>();
  for (const pair of pairs) {
    const { key, text, items, place } = pair;
    if (seen.has(folded(key))) throw new UsageError(`${place}: ${show(key)} is set twice`);
    seen.add(folded(key));
    if (pair === format || pair === version) continue;
    const setting = settingAt(key, place);
    if (setting.list && items) {
      if (items.includes('')) throw new UsageError(`${place}: ${setting.name} takes a list of plain values`);
      const value = items.map((item) => valueOf(setting, item, file, place) as string);
      if (value.length > 0) entries.set(setting.name, { value, place });
      continue;
    }
    if (text === undefined) throw new UsageError(`${place}: ${setting.name} takes one plain value`);
    if (/^(|~|null)$/.test(text))
      throw new UsageError(`${place}: ${setting.name} has no value; give it one, or remove the line`);
    const value = valueOf(setting, text, file, place);
    // A part of the service may be on by default.
    if (value !== false || setting.service) entries.set(setting.name, { value, place });
  }
  return entries;
}
