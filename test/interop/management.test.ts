import { expect, onTestFinished, test } from 'vitest';
import { serviceName } from '../../src/frames/apci';
import { portOf } from '../../src/connection';
import { Management } from '../../src/management';
import { inPrivateNetwork } from '../support/private-network';
import { opened, simulated } from '../support/simulated';
import { GATEWAY, startKnxd } from './knxd';
import { capture } from './tshark';

async function managing(options) {
  const { connection } = await opened(options);
  const management = new Management(connection);
  onTestFinished(() => management.close());
  return { connection, management };
}

// What tshark calls each service that we send or answer.
const TSHARK_NAMES = {
  T_Connect: 'Connect',
  T_Disconnect: 'Disconnect',
  T_ACK: 'ACK',
  DeviceDescriptor_Read: 'DevDescrRead',
  DeviceDescriptor_Response: 'DevDescrResp',
  PropertyValue_Read: 'PropValueRead',
  PropertyValue_Response: 'PropValueResp',
  PropertyValue_Write: 'PropValueWrite',
  PropertyDescription_Read: 'PropDescrRead',
  PropertyDescription_Response: 'PropDescrResp',
  Memory_Read: 'MemRead',
  Memory_Response: 'MemResp',
  Memory_Write: 'MemWrite',
  MemoryExtended_Read: 'MemExtRead',
  MemoryExtended_ReadResponse: 'MemExtReadResp',
  IndividualAddress_Read: 'IndAddrRead',
  IndividualAddress_Response: 'IndAddrResp',
  IndividualAddress_Write: 'IndAddrWrite',
  IndividualAddressSerialNumber_Read: 'IndAddrSerNumRead',
  IndividualAddressSerialNumber_Response: 'IndAddrSerNumResp',
  IndividualAddressSerialNumber_Write: 'IndAddrSerNumWrite',
  Restart: 'Restart',
  Restart_MasterReset: 'RestartReq',
  Restart_Response: 'RestartResp',
};

inPrivateNetwork(__filename, () => {
  test('tshark reads every frame of management as we mean it', { timeout: 120_000 }, async (context) => {
    const ours = [];
    const frames = await capture(context, async () => {
      const { simulator, spec } = await simulated({
        host: GATEWAY,
        port: 3671,
        name: 'Dissected',
        diagnosis: true,
      });
      const { connection, management } = await managing(spec);
      portOf(connection).subscribeAll(({ frame }) => ours.push(serviceName(frame.tpdu)));
      for (const { address } of simulator.devices) {
        await management.info(address);
        await management.blink(address, { duration: 1 });
        await management.restart(address);
      }
      await management.readMemory('1.1.1', 0x10000, 4);
      const { serialNumber } = simulator.addDevice({ address: '15.15.255', programmingMode: true });
      await management.setAddress('1.1.7');
      await management.setAddress('1.1.8', { serialNumber });
      await management.gatewayInfo();
      await management.close();
    });
    expect(frames.filter(({ complaints }) => complaints.length > 0)).toEqual([]);
    expect(new Set(ours)).toEqual(new Set(Object.keys(TSHARK_NAMES)));
    const summaries = frames.map(({ summary }) => summary);
    const told = summaries.filter((summary) => /L_Data\.(ind|con)/.test(summary));
    for (const [name, theirs] of Object.entries(TSHARK_NAMES)) {
      const seen = told.filter((summary) => new RegExp(`\\b${theirs}\\b`).test(summary));
      expect(seen.length, name).toBeGreaterThan(0);
    }
    for (const fields of [
      'P=Low, H=6, Src=1.0.1, Dst=1.1.1, PropValueWrite, OX=0, PID=54, $01',
      'PropValueResp, OX=4, PID=13, $00FA000110',
      'Dst=1.1.1, RestartReq, $0100',
      'Dst=1.1.4, MemRead, N=4, X=$0104',
      'MemWrite, X=$0060, $AF',
      'MemExtRead, N=4, X=$010000',
      'P=System, H=6, Src=1.0.1, Dst=0/0/0, IndAddrWrite, $1107',
      'IndAddrSerNumWrite, SerNr=$00FA00000006, $110800000000',
      'Data @ 0.0.0.0:0, Config',
      'M_PropRead.req, OT=11, PID=76, N=10, X=11',
      'M_PropRead.con, OT=11, PID=57, $C0A84D01',
    ]) {
      expect(summaries).toContainEqual(expect.stringContaining(fields));
    }
  });

  test(
    'devices behind a router are managed by routing, and through a knxd tunnel',
    { timeout: 120_000 },
    async (context) => {
      await startKnxd(context);
      const { simulator } = await simulated({ host: GATEWAY, routing: true, address: '1.2.0', house: false });
      const device = simulator.addDevice({ address: '1.2.5', orderNumber: 'BEYOND' });
      for (const link of [
        { ipAddr: GATEWAY },
        { ipAddr: '224.0.23.12', interface: 'knx0', physAddr: '1.0.250' },
      ]) {
        const { management } = await managing(link);
        expect(await management.info('1.2.5')).toMatchObject({ orderNumber: 'BEYOND', runState: 'running' });
        expect(await management.restart('1.2.5')).toBe('confirmed');
        expect(await management.findBySerialNumber(device.serialNumber)).toBe('1.2.5');
      }
      expect(device.restarts).toBe(2);
    },
  );

  test('knxd grants a management channel, refuses its properties, and is described all the same', async (context) => {
    await startKnxd(context);
    const { management } = await managing({ ipAddr: GATEWAY });
    for (let n = 0; n < 2; n++) {
      expect(await management.gatewayInfo()).toMatchObject({
        name: 'interop',
        address: '1.1.0',
        overflowsToKnx: null,
        problem: 'the gateway refuses every property of its own',
      });
    }
  });
});
