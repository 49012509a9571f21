package driver

// A ValueSigner is an [Explainer] whose scheme signs a JSON body's values in an order
// of its own, so that explain need not search for the order of the body's keys.
type ValueSigner interface {
	SignsValues()
}
