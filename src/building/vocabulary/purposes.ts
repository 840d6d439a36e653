// These words only say what a finished device is for, so they stand apart from those that group addresses.
// They are written as those of a vocabulary are. One of five letters or more is also found inside a compound.
export const PURPOSE_WORDS = {
  awning: 'awning markise markis banne zonnescherm toldo',
  curtain: 'curtain vorhang vorhange gardine rideau gordijn tenda tende cortina gardin',
  shutter:
    'shutter roller rollladen rolladen rollo volet vr rolluik tapparella tapparelle serranda rullegardin rullgardin',
  blind: 'blind venetian jalousie jal raffstore bso jaloezie veneziana veneziane persienn',
  window: 'window skylight fenster fenetre velux raam ramen finestra finestre ventana vindu fonster',
  // What a drive for blinds may also move
  noShading: 'projector leinwand beamer projecteur projection pool piscine lift klappe damper',
  pump: 'pump pumps pumpe pompe pomp pompa bomba',
  heater:
    'heater radiator boiler towel heizstab heizkorper heizstrahler handtuch radiateur convecteur varmekabel panelovn',
  motion: `motion presence occupancy pir bewegung prasenz bwm pm mouvement beweging aanwezig movimento presenza movimiento
    presencia bevegelse tilstede rorelse narvaro bevaegelse`,
  smoke:
    'smoke fire rauch feuer brandmelder fumee incendie rook rookmelder fumo humo royk roykvarsler rok rog',
  leak: `leak leakage flood leckage wassermelder wasseralarm fuite inondation lekkage allagamento inundacion lekkasje lackage
    laekage`,
  water: 'water wasser eau acqua agua vann vatten vand',
  gas: 'gas gaz gass gaszahler gasverbrauch gasmeter',
  voc: 'voc tvoc',
  closed: 'closed geschlossen zu ferme fermee gesloten dicht chiuso chiusa cerrado cerrada lukket stangd',
  hue: 'hue farbton teinte tint tonalita tono',
  saturation: 'saturation sat sattigung verzadiging saturazione saturacion',
  // It also stands for alternating current, so it counts only beside a fan.
  airConditioner: 'ac',
  automatic: 'auto automatic automatik automatique automatisch automatico',
  manual: 'man manual manuell manuel manuale hand handmatig',
  swing: 'swing schwenk oscillation oscillazione oscilacion',
  horizontal: 'horizontal waagerecht orizzontale',
} as const;

export type PurposeWord = keyof typeof PURPOSE_WORDS;
