import { describe, onTestFinished } from 'vitest';
import { startMonitor } from './web/start-monitor';
import { testOutcomes } from '../support/outcomes';
import { bridgeOn } from './bridge/support';
import { ask, LOOPBACK } from './web/support';

describe('over MQTT', () => {
  testOutcomes(async ({ connection, plan, readOnly }) => {
    const bridge = await bridgeOn(connection, { plan, readOnly });
    return async ({ age = 0, ...command }) => {
      const [topic, body] =
        'device' in command
          ? [`device/${command.device}/set`, command.changes]
          : [`address/${command.address}/set`, { value: command.text }];
      const { result, error } = await bridge.ask(topic, JSON.stringify({ ...body, time: Date.now() - age }));
      return result ?? error;
    };
  });
});

describe('on the page', () => {
  testOutcomes(
    async ({ connection, plan, readOnly }) => {
      const monitor = await startMonitor(connection, { ...LOOPBACK, readOnly, rooms: { plan, first: true } });
      onTestFinished(() => monitor.close());
      return async ({ age = 0, ...command }) => {
        const path = 'device' in command ? '/api/rooms/command' : '/api/write';
        const { json } = await ask(monitor.url, path, { ...command, at: Date.now() - age });
        return json.result ?? json.code;
      };
    },
    {
      words: {
        unchanged: 'unneeded',
        EXPIRED: 'TOO_LATE',
        BUS_DOWN: 'GATEWAY_AWAY',
        UNKNOWN_DEVICE: 'NOT_FOUND',
      },
    },
  );
});
