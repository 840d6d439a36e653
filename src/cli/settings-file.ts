import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { openSource } from '../ets/source';
import { SETTINGS, type Setting } from './settings-table';
import { UsageError } from './usage';

const FORMAT = 'knxwire-settings';
const VERSION = 1;
const MOST_BYTES = 64 * 1024;

/** A value of the file, and the place where it stands. */
export interface FileEntry {
  value: string | true;
  place: string;
}

// `state-file`, `stateFile` and `state_file` are one key.
const folded = (key: string): string => key.toLowerCase().replace(/[-_ ]/g, '');

async function readText(file: string): Promise<string> {
  const source = await openSource(file);
  try {
    if (source.size > MOST_BYTES) throw new UsageError(`${file} is too large for a settings file`);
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
  throw new UsageError(
    /password/i.test(key)
      ? `${place}: passwords do not belong in this file; set KNX_PROJECT_PASSWORD or KNX_KEYRING_PASSWORD`
      : `${place}: unknown setting ${show(key)}; there are: ${SETTINGS.map(({ name }) => name).join(', ')}`,
  );
}

function valueOf({ name, kind }: Setting, text: string, file: string, place: string): string | boolean {
  // Another code page may stand in a comment, but in a value it would name the wrong file.
  if (text.includes('\ufffd')) throw new UsageError(`${place}: this is not UTF-8; save the file as UTF-8`);
  if (kind === 'text') return text;
  if (kind === 'switch') {
    if (/^(true|yes|on|false|no|off)$/i.test(text)) return /^(true|yes|on)$/i.test(text);
    throw new UsageError(`${place}: ${name} is true or false, not ${show(text)}`);
  }
  if (/^~[/\\]/.test(text)) return join(homedir(), text.slice(2));
  return isAbsolute(text) ? text : join(dirname(file), text);
}

/** Reads a settings file, and refuses whatever it does not understand: a misspelt key could reach the wrong house. */
export async function readSettingsFile(file: string): Promise<Map<string, FileEntry>> {
  const lineCounter = new LineCounter();
  // With this schema every value stays the text that was typed, so 1.10 does not become 1.1.
  const options = { schema: 'failsafe', lineCounter, prettyErrors: false, uniqueKeys: false };
  const { contents, errors } = parseDocument(await readText(file), options);
  const placeOf = (offset = 0): string => `${file}, line ${lineCounter.linePos(offset).line}`;
  const [error] = errors;
  if (error) {
    const hint = error.code === 'BAD_DQ_ESCAPE' ? '; write a Windows path without quotes' : '';
    const reason = error.code === 'MULTIPLE_DOCS' ? 'a second document begins' : error.message;
    throw new UsageError(`${placeOf(error.pos[0])}: this is not valid YAML: ${reason}${hint}`);
  }
  const entries = new Map<string, FileEntry>();
  if (contents === null || (isScalar(contents) && contents.value === '')) return entries;
  if (!isMap(contents)) {
    const example = '"gateway: 192.168.1.10", with a space after the colon';
    throw new UsageError(`${placeOf(contents.range[0])}: expected lines such as ${example}`);
  }

  const pairs = contents.items.map(({ key, value }) => ({
    key: String(key),
    text: value === null ? '' : isScalar(value) ? String(value.value).trim() : undefined,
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
    const { key, text, place } = pair;
    if (seen.has(folded(key))) throw new UsageError(`${place}: ${show(key)} is set twice`);
    seen.add(folded(key));
    if (pair === format || pair === version) continue;
    const setting = settingAt(key, place);
    if (text === undefined) throw new UsageError(`${place}: ${setting.name} takes one plain value`);
    if (/^(|~|null)$/.test(text))
      throw new UsageError(`${place}: ${setting.name} has no value; give it one, or remove the line`);
    const value = valueOf(setting, text, file, place);
    if (value !== false) entries.set(setting.name, { value, place });
  }
  return entries;
}
