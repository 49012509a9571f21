package schemekit

// Load is [Once] for what comes from files. If they are broken, it gives what they held in [Env.Last].
// So one broken file does not hold up a change to another, such as the removal of a key.
func Load[T any](e *Env, kind, name string, load func() (T, error)) (T, error) {
	return loadSenders(e, kind, name, func() (T, error) {
		value, err := load() // in any case, so that its files are watched
		if last, ok := lastLoaded[T](e, kind, name); ok && e.SendersOnly {
			return last, nil
		}
		return value, err
	})
}

// loadSenders is [Load] for the senders' keys, which [Env.SendersOnly] does not hold back.
func loadSenders[T any](e *Env, kind, name string, load func() (T, error)) (T, error) {
	return Once(e, kind, name, func() (T, error) {
		value, err := load()
		if last, ok := lastLoaded[T](e, kind, name); ok && err != nil {
			e.Broken(err)
			return last, nil
		}
		return value, err
	})
}

func lastLoaded[T any](e *Env, kind, name string) (value T, ok bool) {
	if e.Last != nil {
		value, ok = e.Last.cache[cacheKey{kind, name}].value.(T)
	}
	return value, ok
}
