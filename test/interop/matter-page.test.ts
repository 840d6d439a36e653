// The owner's view of Matter in a browser. A stand-in is its bridge; matter.test.ts has the same routes on a real one.
import { expect, onTestFinished, test } from 'vitest';
import { Control } from '../../src/building/control';
import { checkAccess } from '../../src/service/http/access';
import { servePage } from '../../src/service/web';
import { until } from '../service/web/support';
import { opened, simulated } from '../support/simulated';
import { MARKUP, press, text, visit } from './browser';

test(
  'the owner opens a window, and is asked before a removal or a reset',
  { timeout: 90_000 },
  async (context) => {
    const done: unknown[] = [];
    const details = {
      online: true,
      devices: 3,
      warnings: [],
      controllers: [{ index: 4, vendorId: 0x1349, label: MARKUP }],
    };
    const code = { qr: 'MT:Y.K9042C00KA0648G00', manual: '3497-011-2332' };
    const bridge = {
      details: () => details,
      openWindow: async () => void Object.assign(details, { code }),
      removeController: async (index) => void done.push(index),
      reset: async () => void done.push('reset'),
    };
    let running = true;
    const control = new Control((await opened((await simulated()).spec)).connection);
    const server = await servePage(control, checkAccess({ port: 0 }, 'page', 0), undefined, {
      matter: () => (running ? bridge : undefined),
    });
    onTestFinished(() => server.close());
    const page = await visit(context, `${server.url}#matter`);

    await text(page, '#sign-ins li').toContain(`Apple Home${MARKUP}`);
    await press(page, 'Pair an app');
    await text(page, '#pairing-code').toBe('3497-011-2332');
    expect(await page.getByRole('img', { name: 'QR code for Matter' }).isVisible()).toBe(true);

    await press(page, 'Reset…');
    await press(page, 'Cancel');
    await press(page, 'Remove Apple Home, number 4');
    await press(page, 'Remove');
    await until(() => done).toEqual([4]);
    await press(page, 'Reset…');
    await press(page, 'Reset');
    await until(() => done).toEqual([4, 'reset']);

    running = false;
    await text(page, '#matter').toContain('The Matter bridge is not running.');
    expect(await page.locator('#pairing-code').count()).toBe(0);
  },
);
