// Devices, weather and storage, from the status.

import { card, facts, fill, h } from "../dom.js";
import { age, bytes, capital, fixed, seconds, words } from "../format.js";

const light = (ok, text) => h(`span.light.${ok ? "good" : "bad"}`, {}, text);

export function housekeeping() {
  const [deviceBody, weatherBody, storageBody] = [h("div"), h("div"), h("div")];
  const stacked = [
    card("Devices", null, deviceBody),
    card("Storage and calibration", null, storageBody),
  ];
  return {
    elements: [card("Weather and sky", null, weatherBody), h("div.stack", {}, stacked)],
    show(status) {
      fill(deviceBody, devices(status));
      fill(weatherBody, facts(weather(status)));
      fill(storageBody, facts(storage(status)));
    },
  };
}

function devices(status) {
  const all = Object.entries(status.devices).map(([role, health]) => ({
    name: capital(words(role)),
    ...health,
  }));
  if (!all.length) return h("p.note", {}, "None is connected yet.");
  const fault = ({ name, problem }) => h("li.bad", {}, `${name}: ${problem ?? "not working"}`);
  return [
    h("ul.alarms", {}, all.filter(({ ok }) => !ok).map(fault)),
    h(
      "p.devices",
      {},
      all.filter(({ ok }) => ok).map(({ name }) => light(true, name)),
    ),
  ];
}

function weather(status) {
  const reading = status.weather ?? {};
  const gusts = fixed(reading.wind_gust_m_s, 1);
  const wind = fixed(reading.wind_speed_m_s, 1, gusts ? ` m/s, gusts ${gusts}` : " m/s");
  return [
    ["Conditions", light(status.safe, status.safe ? "Safe" : "Not safe")],
    ["Roof", status.roof && capital(status.roof)],
    ["Sun's altitude", fixed(status.sun_altitude_deg, 1, "°")],
    ["Cloud base", fixed(status.cloud_base_m && status.cloud_base_m / 1000, 1, " km")],
    ["Air", fixed(reading.temperature_c, 1, " °C")],
    ["Humidity", fixed(reading.humidity_percent, 0, " %")],
    ["Dew heaters", status.dew_heaters && heaters(status.dew_heaters)],
    ["Wind", wind],
    ["Rain", reading.rain_mm_h === 0 ? "None" : fixed(reading.rain_mm_h, 1, " mm/h")],
    ["Station read", reading.measured_at && age(seconds(reading.measured_at), status)],
    ["Camera sensor", fixed(status.camera_temperature_c, 1, " °C")],
  ];
}

function heaters({ reason, problem }) {
  return problem ? h("span.toned.warn", {}, `${reason} ${problem}`) : reason;
}

function storage(status) {
  const spooled = status.spooled_batches && `Away; ${status.spooled_batches} batches kept on disk`;
  const trouble = spooled || (!status.tonight && "Not answering");
  return [
    ["Free disk", status.disk_free_bytes != null && bytes(status.disk_free_bytes)],
    ["Database", trouble ? h("span.toned.warn", {}, trouble) : light(true, "OK")],
    ["Retrievals waiting", status.pending_retrievals],
    ["Calibration", status.provisional ? "Provisional until a clear sky" : "In force"],
  ];
}
