// The web monitor in Chromium with 5,000 addresses: at a full bus's 50 telegrams/s, and at ten times that.
// The simulator runs here, `knxwire monitor --web` in a process of its own.
import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';

const { startSimulator } = createRequire(import.meta.url)('knxwire/simulator');

const ADDRESSES = 5000;
const SECONDS = 10;
const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-first-run',
];

const executablePath = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find(existsSync);
if (!executablePath) {
  console.log('Skipped: it needs chromium on the PATH.');
  process.exit(0);
}

const addressOf = (n) => `${8 + (n >> 11)}/${(n >> 8) & 7}/${n & 255}`;
const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];

function writeProject(file) {
  let xml = '';
  for (let n = 0; n < ADDRESSES; n++) {
    if (n % 50 === 0) xml += `<GroupRange Name="Floor ${n / 50}">`;
    xml += `<GroupAddress Name="Room ${n} temperature" Address="${addressOf(n)}" DPTs="DPST-9-1"/>`;
    if (n % 50 === 49) xml += '</GroupRange>';
  }
  writeFileSync(
    file,
    `<GroupAddress-Export xmlns="http://knx.org/xml/ga-export/01">${xml}</GroupAddress-Export>`,
  );
}

let sent = 0;

async function traffic(simulator, rate, seconds) {
  const [start, first] = [performance.now(), sent];
  while (sent - first < rate * seconds) {
    const due = Math.min(rate * seconds, ((performance.now() - start) * rate) / 1000);
    for (; sent - first < due; sent++)
      simulator.write(addressOf(sent % ADDRESSES), 15 + (sent % 97) / 10, '9.001');
    await sleep(5);
  }
}

/** Runs in the page: the time between frames, and how far the top of the live list is behind the bus. */
function watchFrames(milliseconds) {
  const [frames, lags] = [[], []];
  const start = performance.now();
  let last = start;
  return new Promise((resolve) => {
    requestAnimationFrame(function frame() {
      frames.push(performance.now() - last);
      last = performance.now();
      const time = document.querySelector('[data-view=telegrams] #telegram-list .sheet .time')?.textContent;
      if (time && last - start > 1000)
        lags.push(Date.now() - new Date(`${new Date().toDateString()} ${time}`));
      if (last - start < milliseconds) requestAnimationFrame(frame);
      else resolve({ frames, lags });
    });
  });
}

/** Milliseconds from each key, as the driver sends it, to the frame after it. */
async function type(page, milliseconds) {
  const times = [];
  const keys = ['r', 'o', 'o', 'm', ...Array(4).fill('Backspace')];
  await page.locator('[type=search]:visible').fill('');
  for (const end = performance.now() + milliseconds; performance.now() < end; await sleep(150)) {
    const start = performance.now();
    await page.keyboard.press(keys[times.length % keys.length]);
    await page.evaluate(() => new Promise(requestAnimationFrame));
    times.push(performance.now() - start);
  }
  return times;
}

/** Milliseconds of processor time that the page's main thread has used. Other programs on the machine do not count. */
async function processorTime(session) {
  const { metrics } = await session.send('Performance.getMetrics');
  return metrics.find(({ name }) => name === 'ThreadTime').value * 1000;
}

async function measure(page, simulator, view, rate) {
  await page.getByRole('button', { name: view }).click();
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable');
  const before = await processorTime(session);
  const [{ frames, lags }, keys] = await Promise.all([
    page.evaluate(watchFrames, SECONDS * 1000),
    type(page, SECONDS * 1000),
    traffic(simulator, rate, SECONDS),
  ]);
  const used = (await processorTime(session)) - before;
  await session.detach();
  const key = percentile(keys, 0.95);
  const lag = lags.length > 0 ? `, list ${percentile(lags, 0.95)} ms behind (p95)` : '';
  console.log(
    `${view} at ${rate}/s: ${(frames.length / SECONDS).toFixed(0)} frames/s, longest ${Math.max(...frames).toFixed(0)} ms, ` +
      `${(used / frames.length).toFixed(1)} ms of processor a frame, key to frame ${key.toFixed(0)} ms (p95)${lag}`,
  );
  return key;
}

const folder = mkdtempSync(join(tmpdir(), 'knxwire-bench-'));
const project = join(folder, 'project.xml');
writeProject(project);
const simulator = await startSimulator({ house: false });
const cli = join(import.meta.dirname, '../dist/cli/knxwire.js');
const flags = ['--gateway', `${simulator.host}:${simulator.port}`, '--project', project, '--web', '0'];
const server = spawn(process.execPath, [cli, 'monitor', ...flags], { stdio: ['ignore', 'ignore', 'pipe'] });
let browser;
try {
  const url = await new Promise((resolve, reject) => {
    let said = '';
    server.stderr.on(
      'data',
      (text) => /http:\S+\n/.test((said += text)) && resolve(/http:\S+/.exec(said)[0]),
    );
    server.on('close', () => reject(new Error(said)));
  });
  browser = await chromium.launch({ executablePath, args: QUIET });
  console.log(
    `Chromium ${browser.version()}, headless; ${ADDRESSES} addresses, a full history, both plots open`,
  );
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  await page.goto(url);
  await page.locator('#link.good').waitFor();
  await traffic(simulator, 1000, 10);

  const start = performance.now();
  await page.reload();
  await page.getByText('10,000 telegrams').waitFor();
  console.log(`Opening the page: ${(performance.now() - start).toFixed(0)} ms`);
  await page.locator('#telegram-list .sheet .row').first().click();
  for (const view of ['Telegrams', 'Addresses']) {
    const usual = await measure(page, simulator, view, 50);
    const tenfold = await measure(page, simulator, view, 500);
    console.log(`  ten times the traffic: ${(tenfold / usual).toFixed(2)} times the wait for a key`);
  }
  await sleep(1000);
  const received = Number((await page.locator('#counter-received').textContent()).replaceAll(',', ''));
  console.log(`Received ${received} of ${sent} telegrams`);
  if (received !== sent) process.exitCode = 1;
} finally {
  await browser?.close();
  server.kill();
  await simulator.close();
  rmSync(folder, { recursive: true });
}
