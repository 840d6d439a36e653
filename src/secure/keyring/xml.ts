import { parser as createParser } from 'sax';
import { KnxError } from '../../common/errors';
import { printable, show } from '../../common/text';
import { decodeText } from '../files';

export interface Element {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly children: Element[];
}

const NAMESPACE = 'http://knx.org/xml/keyring/';
const MAX_DEPTH = 16;

export function damaged(reason: string): KnxError {
  return new KnxError('FILE_DAMAGED', `the keyring is damaged: ${reason}`);
}

function notKeyring(reason: string): KnxError {
  return new KnxError('NOT_A_KEYRING', `this is no keyring (.knxkeys) from ETS: ${reason}`);
}

function checkRoot({ name, attributes: { xmlns } }: Element): void {
  if (name !== 'Keyring') throw notKeyring(`its XML begins with ${show(name)}`);
  if (xmlns?.startsWith(NAMESPACE) && xmlns !== `${NAMESPACE}1`) {
    const version = show(xmlns.slice(NAMESPACE.length));
    throw new KnxError('UNSUPPORTED_VERSION', `the keyring has version ${version}; only version 1 is known`);
  }
}

/** The element tree of a keyring. No entity but XML's own five is known, and nothing is fetched. */
export function parseKeyringXml(bytes: Uint8Array): Element {
  const text = decodeText(bytes).trim();
  if (text === '') throw notKeyring('it is empty');
  if (text.startsWith('PK')) throw notKeyring('it is an archive, perhaps a project');
  if (!text.startsWith('<')) throw notKeyring('it is not XML');

  const parser = createParser(true, { strictEntities: true, position: true } as object);
  const open: Element[] = [];
  let root: Element | undefined;
  parser.onerror = ({ message }) => {
    throw damaged(`line ${parser.line + 1}: ${printable(message.split('\n')[0] ?? '')}`);
  };
  parser.ondoctype = () => {
    throw notKeyring('it has a DOCTYPE');
  };
  parser.onopentag = ({ name, attributes }) => {
    const element: Element = { name, attributes: attributes as Element['attributes'], children: [] };
    const parent = open.at(-1);
    if (parent) parent.children.push(element);
    else if (root) throw damaged('it goes on after its end');
    else checkRoot((root = element));
    if (open.push(element) > MAX_DEPTH) throw damaged('its XML is nested too deeply');
  };
  parser.onclosetag = () => void open.pop();
  parser.write(text);
  if (!root || open.length > 0) throw damaged('it is cut short');
  parser.close();
  return root;
}
