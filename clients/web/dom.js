/** Small aids for the page. Text only ever enters it as text nodes and attribute values. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function create(tag, attributes = {}, ...children) {
    const element = document.createElement(tag);

    setAttributes(element, attributes);
    element.append(...children);
    return element;
}

/**
 * @param {Element} element
 * @param {Record<string, string | number | boolean>} attributes
 */
export function setAttributes(element, attributes) {
    for (const [name, value] of Object.entries(attributes))
        if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
}

/**
 * Leaves text that is the same alone, so that a screen reader does not say it again.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
    if (element.textContent !== text) element.textContent = text;
}

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function find(id, kind) {
    const element = document.getElementById(id);

    if (!(element instanceof kind)) throw new Error(`the page has no ${kind.name} called '${id}'`);
    return element;
}

/** @param {string} id */
export const byId = (id) => find(id, HTMLElement);

/** @param {Element} button */
export const isPressed = (button) => button.getAttribute("aria-pressed") === "true";

/**
 * Marks one of some buttons as the chosen one.
 * @param {Iterable<Element>} buttons
 * @param {Element | undefined} chosen
 */
export function pressOnly(buttons, chosen) {
    for (const button of buttons) setAttributes(button, { "aria-pressed": button === chosen });
}

/**
 * Makes a group's buttons a choice of one, and reports the `value` of each that is pressed.
 * @param {HTMLElement} group
 * @param {(value: string) => void} onChoice
 */
export function onSegment(group, onChoice) {
    const buttons = [...group.querySelectorAll("button")];

    for (const button of buttons) {
        button.addEventListener("click", () => {
            pressOnly(buttons, button);
            onChoice(button.value);
        });
    }
}

/** Whether a key press is text for a field, and so not a shortcut. @param {KeyboardEvent} event */
export function isTyping({ target }) {
    return target instanceof HTMLInputElement || target instanceof HTMLSelectElement;
}

/** @typedef {{x: number, y: number, isFine: boolean}} Point In CSS pixels from the element's corner. */
/** @typedef {{move: (point: Point) => void, end?: () => void}} Drag */

/**
 * Follows each mouse, pen or finger that goes down on an element, until it lifts.
 * @param {HTMLElement} element
 * @param {(point: Point) => Drag | undefined} begin
 */
export function onDrag(element, begin) {
    /** @type {Map<number, Drag>} */
    const drags = new Map();

    /** @param {PointerEvent} event */
    function pointOf(event) {
        const { left, top } = element.getBoundingClientRect();

        return { x: event.clientX - left, y: event.clientY - top, isFine: event.shiftKey };
    }

    element.addEventListener("pointerdown", (event) => {
        const drag = event.button === 0 ? begin(pointOf(event)) : undefined;

        if (!drag) return;
        drags.set(event.pointerId, drag);
        element.setPointerCapture(event.pointerId);
    });
    element.addEventListener("pointermove", (event) => drags.get(event.pointerId)?.move(pointOf(event)));
    for (const type of /** @type {const} */ (["pointerup", "pointercancel", "lostpointercapture"])) {
        element.addEventListener(type, (event) => {
            drags.get(event.pointerId)?.end?.();
            drags.delete(event.pointerId);
        });
    }
}
