// Rewrites the opcode table of docs/other-buses/smartbus.md from the built package. `--check` only tells whether it is current.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(import.meta.url);
const { OPCODES } = require('../dist/smartbus/opcodes.js');
const { formatOpcode } = require('../dist/smartbus/frame.js');

const PAGE = join(import.meta.dirname, '../docs/other-buses/smartbus.md');
const TABLE = /(<!-- opcodes: .*? -->\n)[\s\S]*?(<!-- end of opcodes -->)/;

function fieldsOf({ codec }, matched = []) {
  const fields = (codec?.fields ?? []).map(({ name, kind }) => {
    const mark = matched.includes(name) ? '**' : '';
    return `${mark}\`${name}\`${mark}${kind.label && ` (${kind.label})`}`;
  });
  return fields.join(', ') || 'none';
}

/** A request shares its row with its reply. */
function row(code, opcode) {
  const { role, purpose, pairing } = opcode;
  const next = OPCODES[code + 1];
  const reply = next?.role === 'reply' ? fieldsOf(next) : '';
  const same = reply === fieldsOf(opcode) && reply.includes(' ');
  const meaning =
    role === 'notice' ? `Broadcast: ${purpose.replace(/^./, (first) => first.toLowerCase())}` : purpose;
  const fields = fieldsOf(opcode, [...(pairing.about ?? []), pairing.echo]);
  return `| ${formatOpcode(code)} | ${meaning} | ${fields} | ${same ? 'same' : reply} |`;
}

// Unpadded: a few long rows would make every line several hundred columns wide.
const table = [
  '<!-- prettier-ignore -->',
  '| Opcode | Meaning | Fields of `data` | Fields of the reply |',
  '| --- | --- | --- | --- |',
  ...Object.entries(OPCODES)
    .filter(([, { role }]) => role !== 'reply')
    .map(([code, opcode]) => row(Number(code), opcode)),
].join('\n');

const before = readFileSync(PAGE, 'utf8');
if (!TABLE.test(before)) throw new Error(`${PAGE} has lost the comments around its table`);
const after = before.replace(TABLE, (_, start, end) => `${start}\n${table}\n\n${end}`);

if (!process.argv.includes('--check')) {
  writeFileSync(PAGE, after);
} else if (after !== before) {
  console.error(
    'docs/other-buses/smartbus.md is out of date: run `npm run build && node scripts/smartbus-opcodes.mjs`',
  );
  process.exitCode = 1;
}
