import {
  Document,
  isCollection,
  isMap,
  isScalar,
  type Node,
  Scalar,
  visit,
  type YAMLMap,
  YAMLSeq,
} from 'yaml';
import { printable } from '../../common/text';
import type { AddressBook } from '../../ets';
import type { BuildingPlan } from '../plan';
import { recordText } from './record';

const HEAD = ` The devices of a building, planned by \`knxwire building\`. Edit this file as you like.
 A device that is not sure takes no command. Check what its \`why\` says, then set \`sure\` to true.
 After a change in ETS, \`knxwire building PROJECT --update THIS-FILE\` keeps your edits.`;

/** A value as it stands in a file: on one line. */
function valueNode(document: Document, value: unknown): Node {
  const node = document.createNode(value, { aliasDuplicateObjects: false });
  visit(node, (_key, inner) => {
    if (isCollection(inner)) inner.flow = true;
    if (isScalar(inner) && typeof inner.value === 'string' && printable(inner.value) !== inner.value)
      inner.type = 'QUOTE_DOUBLE';
  });
  return node;
}

function deviceNode(document: Document, device: object): YAMLMap {
  const node = valueNode(document, device) as YAMLMap;
  const options = node.get('options');
  node.flow = false;
  if (isMap(options))
    options.flow = options.items.every(({ value }) => isScalar(value)) && options.items.length <= 3;
  return node;
}

/** What ETS says of an address, as a comment in the list `unused`. */
export function unusedComment(address: string, book: AddressBook): string {
  const { name = '', dpt = null } = book.get(address) ?? {};
  return ` ${printable(name.replace(/\s+/g, ' ').slice(0, 255))} (${dpt ?? 'no type'})`;
}

function documentText(document: Document): string {
  const text = document.toString({ lineWidth: 0, doubleQuotedMinMultiLineLength: Infinity });
  // YAML leaves the marks that reorder text as they are. They stand in quotes, where an escape means the same.
  return text.replace(/"(?:[^"\\\n]|\\.)*"/g, (quoted) => printable(quoted));
}

function nodeText(make: (document: Document) => Node): string {
  const document = new Document();
  document.contents = make(document);
  return documentText(document).trimEnd();
}

/** A value on one line, as it may stand inside brackets too. */
export const inlineText = (value: unknown): string =>
  nodeText((document) => valueNode(document, [value])).slice(2, -2);

/** The lines of a device, without its dash. */
export const deviceText = (device: object): string => nodeText((document) => deviceNode(document, device));

/** The text of a new building file. */
export function buildingText(plan: BuildingPlan, book: AddressBook): string {
  const document = new Document({ format: plan.format, version: plan.version });
  const [devices, unused] = [new YAMLSeq(), new YAMLSeq()];
  devices.items = plan.devices.map((device, index) =>
    Object.assign(deviceNode(document, device), { spaceBefore: index > 0 }),
  );
  unused.items = plan.unused.map((address) =>
    Object.assign(new Scalar(address), { comment: unusedComment(address, book) }),
  );
  document.commentBefore = HEAD;
  document.set('devices', devices);
  document.set(Object.assign(new Scalar('unused'), { spaceBefore: true }), unused);
  return documentText(document) + recordText(plan.devices);
}
