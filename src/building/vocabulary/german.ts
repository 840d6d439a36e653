import type { Vocabulary } from './concepts';

export const GERMAN: Vocabulary = {
  status: 'status ruckmeldung ruckmeldungen ruckmelden ruckm ruck rm zustand meldung anzeige',
  command: 'befehl steuerung steuern vorgabe vorgeben setzen anfahren vorwahl',
  switch: 'schalten schalt ein-aus an-aus aus-ein e-a umschalten',
  value: 'wert werte dimmwert absolut prozent',
  relative: 'relativ heller-dunkler hell-dunkel',
  dim: 'dimmen dimm dimmer dimmung dimmbar dimmwert',
  brightness: 'helligkeit',
  colour: 'farbe',
  kelvin: 'farbtemperatur farbtemp',
  move: 'auf-ab ab-auf auf-zu hoch-runter fahren fahrt langzeit lz bewegen lang',
  stop: 'stopp stop',
  step: 'schritt kurzzeit kz kurz',
  position: 'position hohe behanghohe stellung',
  slat: 'lamelle lamellen lamellenverstellung winkel',
  temperature: 'temperatur raumtemperatur',
  actual: 'ist aktuell aktuelle aktueller messwert gemessen',
  setpoint: 'soll sollwert',
  base: 'basis komfort',
  shift: 'verschiebung',
  mode: 'betriebsart betriebsmodus modus betriebsartumschaltung betriebsmodusumschaltung',
  valve: 'stellwert stellgrosse ventil stellantrieb ventilstellung',
  changeover: 'heizen-kuhlen',
  speed: 'stufe drehzahl geschwindigkeit',
  light: 'licht beleuchtung bel',
  lamp: 'lampe lampen leuchte leuchten strahler',
  socket: 'steckdose steckdosen dose verbraucher',
  cover: `jalousie jalousien jal rollladen rolladen rollo rollos raffstore raffstores markise
    beschattung schatten behang vorhang sonnenschutz verdunkelung`,
  climate: 'heizung heizen kuhlen kuhlung klima fussbodenheizung fbh heizkorper rtr regler hlk',
  fan: 'lufter luftung ventilator abluft',
  scene: 'szene szenen',
  sensor: 'melder sensoren bewegung prasenz bwm pm kontakt kontakte regen rauch leckage wetter',
  opening: 'fenster tur ture turen tor',
  alarm: 'alarm storung storungen fehler sabotage',
  humidity: 'feuchte feuchtigkeit luftfeuchte luftfeuchtigkeit',
  button: 'taster taste tasten wippe tastsensor eingang-taster binareingang nebenstelle',
  auxiliary: `sperre sperren sperr gesperrt freigabe zwang zwangsfuhrung zwangsstellung prioritat
    automatik verzogerung schwelle schwellwert grenzwert logik diagnose betriebsstunden zahler
    absenkung nachtabsenkung frostschutz tag-nacht sommer urlaub lautstarke referenzfahrt
    endlage richtung taupunkt zeitschaltuhr treppenlichtfunktion vorlauf rucklauf farbton
    sattigung obere-position untere-position handbetrieb dauerlicht`,
  oneWay: 'ein aus auf ab zu',
  central: 'zentral zentrale zentralfunktion zentralfunktionen alle alles gesamt',
  group: 'gruppe gruppen ges alg allg',
  spare: 'reserve frei unbenutzt vorlage vorlagen neue-gruppenadresse',
  garageDoor: 'garagentor garagentore sektionaltor',
  gate: 'tor tore hoftor gartentor einfahrtstor schiebetor rolltor schranke toroffner torantrieb',
  door: 'tur ture turen haustur hausture eingangstur turoffner',
  opener: 'offner turoffner toroffner tursummer',
  lock: 'schloss motorschloss turschloss',
  alarmSystem: 'alarmanlage ema einbruch scharf unscharf sirene panik',
  stove: 'herd kochfeld ofen backofen saunaofen kamin',
  shutOff: 'ventil absperrventil magnetventil haupthahn wasserhahn gashahn',
  room: `kuche kochen wohnen wohnzimmer essen esszimmer schlafen schlafzimmer kind kinderzimmer gast
    gaste gastezimmer gaste-wc gastebad bad badezimmer dusche flur diele gang windfang buro
    arbeitszimmer arbeiten ankleide garderobe hwr hauswirtschaft technik technikraum heizraum
    heizungsraum abstellraum abstellkammer speisekammer treppe treppenhaus garten terrasse balkon
    carport werkstatt hobby waschkuche wintergarten galerie eltern`,
  floor: `eg og ug dg kg erdgeschoss obergeschoss untergeschoss dachgeschoss kellergeschoss keller
    dachboden aussen aussenbereich`,
  side: 'links rechts nord sud ost west vorne hinten mitte oben unten',
  red: 'rot',
  green: 'grun',
  blue: 'blau',
  white: 'weiss',
  actuator: 'aktor ausgang',
  filler: 'der die das und im fur raum kanal objekt senden empfangen',
};
