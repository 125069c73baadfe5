// The parts of the API that the page reads. docs/api.md defines them.

/** @typedef {number | null} Maybe */

/**
 * @typedef {object} Fleet
 * @property {{name: string, version: string, time: string, started: string, backlog: Maybe,
 *   replace_within_days: number, problems: {source: string, message: string}[]}} gateway
 * @property {Device[]} devices
 */

/**
 * @typedef {object} Device
 * @property {string} device
 * @property {string | null} address
 * @property {boolean} simulated
 * @property {string | null} first_seen
 * @property {string | null} last_seen
 * @property {Maybe} age_s
 * @property {boolean} stale
 * @property {boolean} silent
 * @property {string | null} problem
 * @property {{state: string, rssi_dbm: Maybe} | null} link
 * @property {{voltage_v: Maybe, temperature_c: Maybe, soc_pct: Maybe, current_ma: Maybe,
 *   coulomb_mah: Maybe, power_state_name: string | null, failed_sensors: string[]} | null} live
 * @property {{chemistry: string | null, chemistry_inferred: boolean, series: Maybe,
 *   rated_mah: Maybe, rating_inferred: boolean, model: string | null, primary: boolean}} battery
 * @property {{status: string, score: Maybe, soh_pct: Maybe, capacity_mah: Maybe,
 *   device_soh_pct: Maybe, resistance_mohm: Maybe, resistance_rise_pct: Maybe,
 *   charge_time_s: Maybe, charge_time_change_pct: Maybe, trend: string | null,
 *   basis: string | null, needs: string | null}} health
 * @property {{current_cycles: Maybe, remaining_cycles: Maybe, eol_threshold: Maybe,
 *   cycles_at_eol_low: Maybe, cycles_at_eol_high: Maybe, basis: string | null, peers: Maybe,
 *   needs: string | null, eol_time: string | null, eol_time_low: string | null,
 *   eol_time_high: string | null}} life
 * @property {"now" | "overdue" | "soon" | "later" | "no_fade" | "unknown"} replace
 * @property {boolean} replace_soon
 * @property {Alarm[]} alarms
 * @property {{time: string, time_to_empty_s: Maybe, time_to_full_s: Maybe,
 *   charge_stage: string | null, charged_wh: Maybe, discharged_wh: Maybe, alternator_wh: Maybe,
 *   fuel_l: Maybe, engine_h: Maybe, alternator_h: Maybe} | null} totals
 */

/** @typedef {{type: string, start: string, severity: string, message: string}} Alarm */
/** @typedef {Alarm & {end: string | null, duration_s: Maybe, active: boolean}} Anomaly */

/**
 * @typedef {object} Cycles
 * @property {number} total_cycles
 * @property {Maybe} equivalent_full_cycles
 * @property {{number: number, start: string, duration_s: Maybe, discharge_mah: Maybe,
 *   discharge_wh: Maybe, depth_pct: Maybe, temperature_max_c: Maybe, complete: boolean,
 *   interrupted: boolean, in_progress: boolean}[]} cycles
 */

/**
 * @typedef {object} Samples
 * @property {Maybe} first_ms
 * @property {Maybe} last_ms
 * @property {Maybe} from_ms
 * @property {Maybe} to_ms
 * @property {Maybe} bucket_ms
 * @property {boolean} summarised
 * @property {string | null} problem
 * @property {number[]} time_ms
 * @property {number[]} count
 * @property {Record<string, {min: Maybe[], mean: Maybe[], max: Maybe[]}>} fields
 */

/**
 * @typedef {{from: number, from_pct: Maybe, end: number, end_low: Maybe,
 *   end_high: Maybe}} Forecast
 * @typedef {{health_pct: number[], forecast: Forecast | null}} Curve
 * @typedef {object} Fade
 * @property {boolean} primary
 * @property {string | null} needs
 * @property {number} threshold_pct
 * @property {(Curve & {cycle: number[]}) | null} by_cycle
 * @property {(Curve & {time_ms: number[]}) | null} by_time
 */

/**
 * How the last answer stands to the present.
 * @typedef {object} Present
 * @property {number} now_ms By the gateway's clock.
 * @property {number} elapsed_ms Since the answer.
 * @property {boolean} connected Whether the answer may pass for current.
 */

/**
 * @typedef {object} View
 * @property {HTMLElement} element
 * @property {(query: URLSearchParams) => void} navigate Takes the state that the address holds.
 * @property {(fleet: Fleet, present: Present) => void} show Called about once a second.
 */

export {};
