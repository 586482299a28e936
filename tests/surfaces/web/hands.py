"""Finding controls as a screen reader does, and moving them as a hand does."""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def slider(page, name):
    return page.get_by_role("slider", name=name, exact=True)


def centre(control):
    box = control.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def travel(fader):
    return fader.locator(".track").bounding_box()["height"]


def drag(page, control, dx, dy):
    x, y = centre(control)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + dx, y + dy, steps=5)
    page.mouse.up()
