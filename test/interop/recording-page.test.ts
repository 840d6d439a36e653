import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { writeRecording } from '../../src/recording';
import { until } from '../service/web/support';
import { message, scratch } from '../recording/support';
import { needProgram } from '../support/needs';
import { startCli } from '../support/process';

test('the page shows a recording of a bus monitor', { timeout: 180_000 }, async (context) => {
  const executablePath = needProgram(context, 'chromium');
  const file = scratch()('night.xml');
  // Five telegrams a second, which are 10 % of the line, and then trouble.
  const traffic = Array.from({ length: 5100 }, (_, n) => [
    message('2b00 bc11050a03e100813e', n * 200),
    message('2b00 cc', n * 200 + 12),
  ]);
  const trouble = ['bc11050a03e100803e', '0c', '9c11050a03e100811e'].map((raw) =>
    message(`2b00${raw}`, 1_020_000),
  );
  await writeRecording(file, [...traffic.flat(), ...trouble]);
  const [url] = await startCli(['monitor', '--from', file, '--web', '0']).printed(/http:\S+/);

  const browser = await chromium.launch({ executablePath, args: ['--disable-background-networking'] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error));
  await page.goto(url);

  await until(() => page.textContent('#link')).toBe('Recording');
  expect(await page.textContent('#gateway')).toContain('night.xml');
  expect(await page.textContent('#banner')).toContain('the last 10,000 of 10,203');
  await until(() => page.textContent('#load-plot .readout')).toBe('4 %, peak 10.1 %\n2/s, peak 5/s');
  await page.selectOption('#trait', 'troubled');
  await until(() => page.textContent('#telegram-count')).toMatch(/^3 of/);
  await page.click('#telegram-list .sheet .row:has-text("repeated")');
  await until(() => page.textContent('#value-facts')).toBe('0 s ago from 1.1.5');
  expect([await page.isVisible('#read'), faults]).toEqual([false, []]);
});
