// Times from the kernel's packet capture. They leave out how long the programs at both ends wait for a core.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const [REQUEST, INDICATION] = [0x11, 0x29];

/** The tunnelling requests in a pcap file of Ethernet frames. */
function* requestsIn(pcap) {
  const perMillisecond = pcap.readUInt32LE(0) === 0xa1b23c4d ? 1e6 : 1e3;
  for (let at = 24; at + 16 <= pcap.length; at += 16 + pcap.readUInt32LE(at + 8)) {
    const udp = pcap.subarray(at + 16 + 34, at + 16 + pcap.readUInt32LE(at + 8));
    if (udp.length < 20 || udp.readUInt16BE(10) !== 0x420) continue;
    const time = pcap.readUInt32LE(at) * 1000 + pcap.readUInt32LE(at + 4) / perMillisecond;
    const value = udp.readUInt16BE(udp.length - 2);
    yield { time, from: udp.readUInt16BE(0), to: udp.readUInt16BE(2), code: udp[18], value };
  }
}

/** The milliseconds that each telegram spent inside a gateway. A telegram is known by its last two bytes. */
function passagesOf(pcap, { port, bus }) {
  const entered = new Map();
  const passages = [];
  for (const { time, from, to, code, value } of requestsIn(pcap)) {
    if (code !== REQUEST && code !== INDICATION) continue;
    const key = code * 0x10000 + value;
    if (code === REQUEST ? to === port : from === bus) entered.set(key, time);
    else if ((code === REQUEST ? to === bus : from === port) && entered.has(key))
      passages.push(time - entered.get(key));
  }
  return passages;
}

/** Runs `work`, and gives the passages through each gateway. Without dumpcap it gives `undefined`. */
export async function capturePassages(gateways, work) {
  const dumpcap = spawn('dumpcap', ['-q', '-P', '-i', 'lo', '-w', '-'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  if (!(await once(dumpcap, 'spawn').catch(() => false))) return undefined;
  const output = buffer(dumpcap.stdout);
  await sleep(1500);
  await work();
  await sleep(1000);
  dumpcap.kill();
  const pcap = await output;
  return pcap.length > 24 ? gateways.map((gateway) => passagesOf(pcap, gateway)) : undefined;
}
