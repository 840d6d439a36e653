// DPT 9 by name, ours beside that of knx 2.5.4. Each call looks the name up, as a write or a listener does.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const { dpt } = require('knxwire');
const theirs = require('knx/src/dptlib');

const NAME = 'DPT9.001';
const TARGET = 50;
const ROUNDS = 7;
const ROUND_MS = 150;

const values = Array.from({ length: 1000 }, (_, i) => (i * 7 - 2000) / 100);
const payloads = values.map((value) => dpt.encode(NAME, value));

const measures = {
  encode: {
    knxwire: (i) => dpt.encode(NAME, values[i])[1],
    knx: (i) => theirs.populateAPDU(values[i], {}, NAME).data[1],
  },
  decode: {
    knxwire: (i) => dpt.decode(NAME, payloads[i]),
    knx: (i) => theirs.fromBuffer(payloads[i], theirs.resolve(NAME)),
  },
};

function callsPerSecond(call) {
  const start = performance.now();
  let calls = 0;
  let sum = 0;
  do {
    for (let i = 0; i < values.length; i++) sum += call(i);
    calls += values.length;
  } while (performance.now() - start < ROUND_MS);
  // Using the results keeps the compiler from dropping the calls.
  if (!Number.isFinite(sum)) throw new Error('a call gave no number');
  return (calls * 1000) / (performance.now() - start);
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const rate = (numbers) => `${Math.round(median(numbers)).toLocaleString('en')}/s`;

for (const [measure, { knxwire, knx }] of Object.entries(measures)) {
  // In turns, so that a busy machine slows both alike.
  const rounds = Array.from({ length: ROUNDS }, () => [callsPerSecond(knxwire), callsPerSecond(knx)]);
  const ratio = median(rounds.map(([ours, other]) => ours / other));
  console.log(
    `${measure}: knxwire ${rate(rounds.map(([ours]) => ours))}, knx ${rate(rounds.map(([, other]) => other))}, ` +
      `${ratio.toFixed(0)} times (target ${TARGET}: ${ratio >= TARGET ? 'met' : 'MISSED'})`,
  );
}
