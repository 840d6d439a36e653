import type { ServerNode } from '@matter/node';
import { KnxError } from '../../../common/errors';
import type { MatterCode, MatterPairing } from '../../matter-pairing';
import { general, protocol, types } from './packages';

/** The longest window that Matter allows, in milliseconds. */
const WINDOW = 900_000;

const codeOf = (qr: string, digits: string): MatterCode => ({
  qr,
  manual: digits.replace(/(\d{4})(\d{3})/, '$1-$2-'),
});

/** Who is paired, and with which code another can pair. */
export class Pairings {
  readonly #node: ServerNode;
  readonly #tell: (pairing: MatterPairing) => void;
  #code: MatterCode | undefined;

  /** The node must be online. */
  constructor(node: ServerNode, tell: (pairing: MatterPairing) => void) {
    this.#node = node;
    this.#tell = tell;
    // The event comes before its change is committed.
    node.events.commissioning.fabricsChanged.on(() => void setImmediate(() => this.#changed()));
    if (node.lifecycle.isCommissioned) this.#changed();
  }

  /** Lets one more controller pair. While there is none, the stored code holds, for two days. */
  async openWindow(): Promise<void> {
    const { env, state, lifecycle } = this.#node;
    const commissioner = env.get(protocol.DeviceCommissioner);
    if (this.#code) return;
    if (commissioner.isAdministratorWindowOpen || commissioner.isFailsafeArmed)
      throw new KnxError('DEVICE_BUSY', 'an app is adding a controller at the moment; try again later');
    const onClose = (): void => {
      this.#code = undefined;
      this.#changed();
    };
    if (!lifecycle.isCommissioned) {
      await commissioner.allowBasicCommissioning({ onClose });
      const { qrPairingCode, manualPairingCode } = state.commissioning.pairingCodes;
      this.#code = codeOf(qrPairingCode, manualPairingCode);
      return this.#changed();
    }
    const crypto = env.get(general.Crypto);
    const passcode = protocol.PaseClient.generateRandomPasscode(crypto);
    const discriminator = protocol.PaseClient.generateRandomDiscriminator(crypto);
    const server = await protocol.PaseServer.fromPin(env.get(protocol.SessionManager), passcode, {
      iterations: 1000,
      salt: crypto.randomBytes(32),
    });
    await commissioner.allowEnhancedCommissioning(discriminator, server, {
      timeout: general.Millis(WINDOW),
      onClose,
    });
    const { vendorId, productId } = state.basicInformation;
    const fields = { discriminator, passcode, flowType: types.CommissioningFlowType.Standard };
    const discoveryCapabilities = types.DiscoveryCapabilitiesSchema.encode({ onIpNetwork: true });
    const qr = types.QrPairingCodeCodec.encode([
      { version: 0, vendorId, productId, discoveryCapabilities, ...fields },
    ]);
    this.#code = { ...codeOf(qr, types.ManualPairingCodeCodec.encode(fields)), until: Date.now() + WINDOW };
    this.#changed();
  }

  async remove(index: number): Promise<void> {
    const fabric = this.#fabrics.find(({ fabricIndex }) => fabricIndex === index);
    if (!fabric) throw new KnxError('INVALID_ARGUMENT', `no controller has the number ${index}`);
    await fabric.leave();
    this.#changed();
  }

  get #fabrics(): InstanceType<typeof protocol.Fabric>[] {
    return this.#node.env.get(protocol.FabricManager).fabrics;
  }

  #changed(): void {
    const controllers = this.#fabrics.map(({ fabricIndex, rootVendorId, label }) => ({
      index: fabricIndex,
      vendorId: rootVendorId,
      label,
    }));
    this.#tell({ controllers, ...(this.#code && { code: this.#code }) });
  }
}
